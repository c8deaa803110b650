"""The usual names of columns. A *role* is a field, or something else that a column can tell."""

import re
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

from gpu_lsmc.base.times import YEARS_IN


class Rank(IntEnum):
    NAMED = 0
    """By the user."""
    EXACT = 1
    USUAL = 2
    LOOSE = 3
    """The name often means something else, so any other column or flag comes first."""


QUOTES = ("quote", "bid", "ask", "mid", "last")
MARKET = (*QUOTES, "forward", "volume", "open_interest", "ticker", "their_vol")
VALUES = ("price", "reference")
"""What a model has given, to be set against the market or another model."""

_EXPIRIES = (
    "expiration expirationdate expirydate expdate expiredate expirdate exp expirydt xprydt expires "
    "maturitydate lasttradedateorcontractmonth expirydatetime expirationdatetime "
    "expirationtimestamp"
)
_LIVES = (
    "dte daystoexpiry daystoexpiration daystomaturity daystoexp timetomaturity timetoexpiry "
    "timetoexpiration ttm tte yte yearstoexpiry yearstomaturity yearstoexpiration"
)
_TYPES = (
    "optiontype optiontyp optntp opttype callput putcall cpflag cp pc callorput putorcall iscall "
    "callputflag putcallflag contracttype right optionright"
)
_IMPLIED = "impliedvolatility implvolatility impliedvol implvol impvol markiv midiv ivm iv ivol"
# Each role's usual names, and then its loose ones, best first. Content decides between roles.
_NAMES = {
    "type": (_TYPES, "side flag kind class option"),
    "kind": (
        "type assetclass assetcategory assettype securitytype sectype instrumenttype instrument",
        "",
    ),
    "exercise": ("exercisestyle exercisetype optionstyle style optiontype type", ""),
    "symbol": (
        "symbol contractsymbol optionsymbol contractname contract instrumentname instrument "
        "optionroot occsymbol osi osisymbol localsymbol optionticker ticker instid",
        "",
    ),
    "strike": ("strikeprice strikepr strkpric strikepx exerciseprice strikes", "k"),
    "expiry": (f"{_EXPIRIES} maturity", "exdate expireunix"),
    "expiry_time": ("expirytime expirationtime", ""),
    "maturity": (f"{_LIVES} {_EXPIRIES} expiry", "t tau tenor term days"),
    "valuation_date": (
        "quotedatetime quotereadtime quotedate asof asofdate pricingdate valdate datadate "
        "reportdate snapshotdate snapshottime quotetimestamp",
        "timestamp creationtimestamp datetime date quotetime quoteunixtime effectivedate "
        "tradedate traddt today",
    ),
    "last_trade": ("", "lasttradedate lasttradedateedt lasttradetime"),
    "spot": (
        "underlyingprice underlyinglastprice underlyinglast underlyingvalue underlyingclose "
        "underlyingspot underlyingmid activeunderlyingprice spotprice stockprice shareprice "
        "undprice undlprice undrlygpric stkpx priceofunderlying underlying",
        "s s0 currentprice indexprice futuresprice futureprice stock",
    ),
    "spot_bid": ("underlyingbid stockbid", ""),
    "spot_ask": ("underlyingask stockask underlyingoffer", ""),
    "forward": ("forward forwardprice fwd fwdprice futuresprice futureprice", ""),
    "rate": ("interestrate riskfreerate riskfree irate rfr rfrate zerorate", "r rf"),
    "dividend_yield": ("divyield divyld dividendyld dvdyld divrate", "q"),
    "vol": ("volatility sigma", _IMPLIED),
    "their_vol": ("", f"{_IMPLIED} volatility sigma"),
    "quote": ("", ""),
    "price": ("", ""),
    "reference": ("", ""),
    "bid": ("bidprice bestbid bestbidprice bidpx", ""),
    "ask": ("askprice bestask bestoffer bestaskprice askpx offer offerprice", ""),
    "mid": ("", "midprice midpoint mark markprice marketprice optionprice"),
    "last": (
        "",
        "lastprice lastsale lasttradeprice ltp settle settlement settlementprice settlepr "
        "sttlmpric close closeprice clspric latest trade premium price",
    ),
    "volume": ("tradevolume totalvolume totaltradedvolume volu volm ttltradgvol", "contracts vol"),
    "open_interest": ("oi openint opnintrst", ""),
    "ticker": (
        "",
        "underlyingsymbol underlying root actsymbol ticker tckrsymb symbol secid issuer",
    ),
    "quantity": ("qty position pos", "contracts"),
    "multiplier": ("mult contractmultiplier contractsize lotsize", ""),
}
ROLES = tuple(_NAMES)

UNITS: dict[str, dict[str, float]] = {
    "maturity": YEARS_IN,
    "strike": {"cash": 1, "thousandths": 1e-3},
    **{
        role: {"decimal": 1, "percent": 1e-2}
        for role in ("vol", "their_vol", "rate", "dividend_yield")
    },
    "quote": {"cash": 1, "spot": 1},
}
"""Quotes in units of the spot are scaled by their own row's."""

_STATED = {"%": "percent", "pct": "percent", "percent": "percent", "yrs": "years", "y": "years"}
_STATED |= {"d": "days"} | {unit: unit for unit in ("days", "weeks", "months", "years")}
_CLOCK = re.compile(r"[01][0-9][0-5][0-9]|eod")
_SIDES = {"call": "call", "calls": "call", "c": "call", "ce": "call"}
_SIDES |= {"put": "put", "puts": "put", "p": "put", "pe": "put"}


class Meaning(NamedTuple):
    role: str
    rank: Rank
    order: int
    """Among the role's names."""
    unit: str | None
    """That the title states."""
    clock: str | None
    """Of a snapshot, as in bid_1545."""


def words_of(title: str) -> list[str]:
    # One vendor marks the underlying's price with a tilde.
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title[:200].replace("~", " of underlying"))
    return re.findall(r"[^\W_]+|%", spaced.lower())


@lru_cache(maxsize=4096)
def meanings(title: str) -> tuple[Meaning, ...]:
    """All that a title may mean."""
    words, unit, clock = words_of(title), None, None
    if len(words) > 1 and _CLOCK.fullmatch(words[-1]):
        clock = words.pop()
    if len(words) > 1 and words[-1] in _STATED:
        unit = _STATED[words.pop()]
        words = words[:-1] if words[-1] == "in" else words
    if (letters := "".join(words)).startswith("days") or letters == "dte":
        unit = "days"
    elif letters.startswith("years") or letters == "yte":
        unit = "years"
    elif letters == "iscall":
        unit = "is_call"
    found = []
    for role, (usual, loose) in _NAMES.items():
        if unit == "percent" and role not in ("vol", "their_vol", "rate", "dividend_yield"):
            continue  # A strike in percent is a moneyness.
        ranks = {Rank.USUAL: [role.replace("_", ""), *usual.split()], Rank.LOOSE: loose.split()}
        found += [
            Meaning(role, rank, names.index(letters), unit, clock)
            for rank, names in ranks.items()
            if letters in names
        ]
    return tuple(found)


@lru_cache(maxsize=4096)
def sided(title: str) -> tuple[str, str] | None:
    """The side and the rest of a title such as `call_bid`, `pAskPx` or `Bid (Put)`."""
    if not (words := words_of(title)) or any(each.role == "type" for each in meanings(title)):
        return None
    for side, rest in ((words[0], words[1:]), (words[-1], words[:-1])):
        if side in _SIDES and (rest or len(side) > 1) and not set(rest) & set(_SIDES):
            return _SIDES[side], "_".join(rest)
    return None

"""Listed options' symbols, which spell out the contract."""

import re
from datetime import UTC, date, datetime, time
from functools import lru_cache
from typing import NamedTuple

from gpu_lsmc.books.reading.dates import date_readings

_ROOT, _STRIKE, _SIDE = r"(?P<root>[A-Z][A-Z0-9./]*?)", r"(?P<strike>\d+(\.\d+)?)", "(?P<side>[CP])"
_SPELT = r"(?P<day>\d\d?/\d\d?/\d{2,4}|\d\d?[A-Z]{3}\d\d)"
_OCC = re.compile(rf"(O:|[-.+])?{_ROOT} *(?P<day>\d{{6}}){_SIDE}{_STRIKE}")
"""Eight digits of strike are thousandths. Brokers shorten them to the strike itself."""
_BROKERS = re.compile(rf"{_ROOT} +{_SPELT} +\$?{_STRIKE} +{_SIDE}(ALL|UT)?")
_BLOOMBERG = re.compile(rf"{_ROOT}( [A-Z]{{2}})? {_SPELT} {_SIDE}{_STRIKE}( EQUITY| INDEX)?")
_UNDERSCORED = re.compile(rf"{_ROOT}_(?P<day>\d{{6}}){_SIDE}{_STRIKE}")
_LETTERED = re.compile(
    rf"(.* \()?(?P<root>[A-Z]+)(?P<year>\d\d)(?P<day>\d\d)(?P<month>[A-X]){_STRIKE}(-\w+)?\)?"
)
"""A to L are a call's months, and M to X a put's."""
_CRYPTO = re.compile(
    r"(?P<root>[A-Z0-9_]+(-USD[TC]?)?)-(?P<day>\d\d?[A-Z]{3}\d\d|\d{6}|\d{8})"
    rf"-(?P<strike>\d+([.D]\d+)?)-{_SIDE}(?P<settles>-USD[TC])?"
)
_CRYPTO_CLOSE = time(8, tzinfo=UTC)


class Symbol(NamedTuple):
    ticker: str
    type: str
    strike: float
    expiry: date
    exercise: str | None
    coins: bool
    """Whether it may be quoted in units of its underlying."""


def parse_symbol(cell: object) -> Symbol | None:
    return _parsed(cell.strip().upper()) if isinstance(cell, str) and len(cell) < 60 else None


@lru_cache(maxsize=4096)
def _parsed(text: str) -> Symbol | None:
    for pattern in (_OCC, _CRYPTO, _BROKERS, _BLOOMBERG, _UNDERSCORED, _LETTERED):
        if not (found := pattern.fullmatch(text)):
            continue
        is_put, spelt = _side_and_day(found)
        if day := _day(spelt):
            side, digits = "put" if is_put else "call", found["strike"]
            strike = float(digits.replace("D", "."))
            if pattern is _CRYPTO:
                coins = not re.search("USD[TC]", text)
                expiry = datetime.combine(day, _CRYPTO_CLOSE)
                return Symbol(found["root"], side, strike, expiry, "european", coins)
            thousandths = pattern is _OCC and len(digits) == 8 and digits.isdigit()
            return Symbol(found["root"], side, strike / 1000**thousandths, day, None, False)
    return None


def _side_and_day(found: re.Match[str]) -> tuple[bool, str]:
    """Whether it is a put, and its expiry with the year or the month first."""
    day = found["day"]
    if found.re is _LETTERED:
        side, month = divmod(ord(found["month"]) - ord("A"), 12)
        return bool(side), f"{month + 1}/{day}/{found['year']}"
    if len(day) == 6 and day.isdigit():
        day = f"{day[:2]}/{day[2:4]}/{day[4:]}" if found.re is _UNDERSCORED else f"20{day}"
    return found["side"] == "P", day


@lru_cache(maxsize=4096)
def _day(text: str) -> date | None:
    iso = date_readings(text).get("mdy")
    return date.fromisoformat(iso) if iso else None

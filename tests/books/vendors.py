"""One small chain, saved as various vendors save theirs. Every quote is European at `VOL`."""

from datetime import date
from math import exp
from typing import NamedTuple

import QuantLib as ql

SPOT, RATE, VOL = 250.0, 0.03, 0.27
TODAY = date(2025, 2, 14)
EXPIRIES = (date(2025, 4, 17), date(2025, 9, 19))
STRIKES = (232.5, 250.0, 270.0)


class Quote(NamedTuple):
    side: str
    strike: float
    expiry: date
    rate: float = RATE
    income: float = 0.0
    hours: float = 0.0

    @property
    def days(self):
        return (self.expiry - TODAY).days

    @property
    def mid(self):
        years = (self.days + self.hours / 24) / 365
        kind = ql.Option.Call if self.side == "call" else ql.Option.Put
        discount = exp(-self.rate * years)
        return round(
            ql.blackFormula(kind, self.strike, self.forward(years), VOL * years**0.5, discount), 4
        )

    def forward(self, years=None):
        return SPOT * exp((self.rate - self.income) * (years or self.days / 365))

    @property
    def spread(self):
        return f"{self.mid - 0.05:.4f},{self.mid + 0.05:.4f}"

    @property
    def letter(self):
        return self.side[0].upper()

    @property
    def occ(self):
        return f"WXY{self.expiry:%y%m%d}{self.letter}{round(1000 * self.strike):08}"

    @property
    def coin(self):
        return f"WXY-{self.expiry:%d%b%y}-{self.strike:g}-{self.letter}".upper()

    @property
    def lettered(self):
        month = chr(ord("A") + self.expiry.month - 1 + 12 * (self.side == "put"))
        return f"WXY{self.expiry:%y%d}{month}{self.strike:g}"

    @property
    def put(self):
        return self._replace(side="put")


def quotes(sides=("call", "put"), expiries=EXPIRIES, **market):
    return [
        Quote(side, strike, day, **market)
        for day in expiries
        for strike in STRIKES
        for side in sides
    ]


class Layout(NamedTuple):
    head: str
    line: object
    lacks: dict
    """The flags for what the file does not say."""
    rows: list = quotes()

    def text(self):
        return "\n".join([self.head, *map(self.line, self.rows)]) + "\n"


def serial(day):
    return (day - date(1899, 12, 30)).days


EUROPEAN = {"exercise": "european"}
NO_RATE = EUROPEAN | {"rate": RATE}
NO_MARKET = NO_RATE | {"spot": SPOT}
CALLS = quotes(["call"])

LAYOUTS = {
    "snapshots": Layout(
        "quote_date,expiration,strike,option_type,bid_1545,ask_1545,underlying_bid_1545,"
        "underlying_ask_1545,bid_eod,ask_eod,underlying_bid_eod,underlying_ask_eod",
        lambda q: (
            f"2/14/2025 0:00:00,{q.expiry:%m/%d/%Y},{q.strike},{q.letter.lower()},"
            f"{q.spread},249.9,250.1,1,2,9,10"
        ),
        NO_RATE,
    ),
    "mirrored": Layout(
        '\nWXY INC,Last: 250.00,Change: -1.10\n"Date: February 14,'
        ' 2025 at 1:05 PM EST",Bid: 249.9\n'
        "Expiration Date,Calls,Last Sale,Bid,Ask,IV,Strike,Puts,Last Sale,Bid,Ask,IV",
        lambda q: (
            f"{q.expiry:%a %b %d %Y},{q.occ},1,{q.spread},0.27,{q.strike},{q.put.occ},1,"
            f"{q.put.spread},0.27"
        ),
        NO_RATE,
        CALLS,
    ),
    "puts first, unlabelled": Layout(
        "Spot,250\nAs of,2025-02-14\nExpiry,17-Apr-2025\nBid,Ask,Strike,Bid,Ask",
        lambda q: f"{q.put.spread},{q.strike},{q.spread}",
        NO_RATE,
        quotes(["call"], EXPIRIES[:1]),
    ),
    "two header lines": Layout(
        "Underlying Index: WXY 250.00 As on 14-Feb-2025 15:30:00 IST\nCALLS,,,,,,PUTS\n"
        ",OI,IV,LTP,BID,ASK,STRIKE,BID,ASK,LTP,IV,OI,",
        lambda q: f',"1,250",27.1,-,{q.spread},{q.strike},{q.put.spread},-,26.9,"2,500",',
        NO_RATE | {"expiry": "2025-04-17"},
        quotes(["call"], EXPIRIES[:1]),
    ),
    "lettered months": Layout(
        "WXY (WXY INC),250.00,-1.10,\nFeb 14 2025 @ 13:05 ET,\nCalls,Bid,Ask,Vol,Puts,Bid,Ask,Vol,",
        lambda q: f"x ({q.lettered}),{q.spread},7,x ({q.put.lettered}-E),{q.put.spread},9,",
        NO_RATE,
        CALLS,
    ),
    "a table for the underlying": Layout(
        "Stock quote and option quote for WXY on 2/14/25 13:05:00\n\nUNDERLYING\nLAST,BID,ASK\n"
        "250,249,251\n\n,Delta,BID,ASK,Exp,Strike,BID,ASK,Delta,greeks.rho",
        lambda q: f",.5,{q.spread},{q.expiry:%d %b %y},{q.strike},{q.put.spread},-.5,1",
        NO_RATE,
        CALLS[:1],
    ),
    "prefixed": Layout(
        "[QUOTE_READTIME], [QUOTE_DATE], [UNDERLYING_LAST], [EXPIRE_DATE], [DTE], [C_DELTA],"
        " [C_BID], [C_ASK], "
        "[STRIKE], [P_BID], [P_ASK], [STRIKE_DISTANCE_PCT]",
        lambda q: (
            f"2025-02-14 16:00, 2025-02-14, 250, {q.expiry}, {q.days}.00, 0.5, {q.spread},"
            f" {q.strike}, {q.put.spread}, 0.1"
        ),
        NO_RATE,
        CALLS,
    ),
    "camel case": Layout(
        "ticker,stkPx,expirDate,yte,strike,cBidPx,cAskPx,pBidPx,pAskPx,iRate,divRate,trade_date",
        lambda q: (
            f"WXY,250,{q.expiry},{q.days / 365:.2f},{q.strike},{q.spread},{q.put.spread},"
            "0.03,0.02,2/14/2025"
        ),
        EUROPEAN,
        quotes(["call"], income=0.02),
    ),
    "a column for each side": Layout(
        "K,Days,Call,Put", lambda q: f"{q.strike},{q.days},{q.mid},{q.put.mid}", NO_MARKET, CALLS
    ),
    "coins": Layout(
        "instrument_name,timestamp,underlying_price,index_price,mark_price,mark_iv",
        lambda q: f"{q.coin},1739534400000,250,247,{q.mid / 250:.7f},27",
        {},
        quotes(rate=0, hours=-4),
    ),
    "crypto in cash": Layout(
        "symbol,timestamp,underlying_price,bid_price,ask_price,rate",
        lambda q: (
            f"WXY-{q.expiry:%y%m%d}-{q.strike:g}-{q.letter},1739534400000000,250,{q.spread},0.03"
        ),
        {},
        quotes(hours=-4),
    ),
    "thousandths": Layout(
        "secid,date,exdate,cp_flag,strike_price,best_bid,best_offer,forward_price,exercise_style",
        lambda q: (
            f"7,20250214,{q.expiry:%Y%m%d},{q.letter},{1000 * q.strike:.0f},{q.spread},"
            f"{q.forward():.5f},E"
        ),
        {"rate": RATE},
        quotes(income=0.05),
    ),
    "symbols alone": Layout(
        "contractSymbol,lastTradeDate,lastPrice,bid,ask,impliedVolatility",
        lambda q: (
            f"{q.occ},2025-02-{14 if q.strike == 250 else 11} 19:00:00+00:00,1,{q.spread},0.28"
        ),
        NO_MARKET,
    ),
    "maturity in days": Layout(
        "Contract Name,Strike,Bid,Ask,Maturity",
        lambda q: f"{q.occ},{q.strike},{q.spread},{q.days}",
        NO_MARKET,
    ),
    "bhavcopy": Layout(
        "INSTRUMENT,SYMBOL,EXPIRY_DT,STRIKE_PR,OPTION_TYP,CLOSE,SETTLE_PR,CONTRACTS,"
        "OPEN_INT,TIMESTAMP,",
        lambda q: (
            f"OPTIDX,WXY,{q.expiry:%d-%b-%Y},{q.strike},{q.letter}E,1,{q.mid},5,50,14-FEB-2025,"
        ),
        {"spot": SPOT, "rate": RATE},
    ),
    "serial dates": Layout(
        "Option Type,Valuation Date,Maturity,Strike ($),Underlying,Rate (%),divYield,Premium",
        lambda q: (
            f"European {q.side},{serial(TODAY)},{serial(q.expiry)},{q.strike},250,3,1.5,{q.mid}"
        ),
        {},
        quotes(income=0.015),
    ),
    "periods": Layout(
        "right,S,K,tenor,r,q,mid",
        lambda q: f"{q.letter},250,{q.strike},{q.days}d,0.03,0.04,{q.mid}",
        EUROPEAN,
        quotes(income=0.04),
    ),
    "volume called vol": Layout(
        "Type,Exp Date,Quote Date,Strike,Bid,Ask,Vol,OI,IV",
        lambda q: f"{q.side.title()},{q.expiry},{TODAY},{q.strike},{q.spread},12,40,27.00%",
        NO_MARKET,
    ),
    "decimal commas": Layout(
        "Call/Put;Strike Price;Underlying Price;DTE;Bid;Ask",
        lambda q: f"{q.letter},{q.strike},250,{q.days},{q.spread}".replace(",", ";").replace(
            ".", ","
        ),
        NO_RATE,
    ),
}

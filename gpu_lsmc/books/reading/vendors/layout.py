"""All that is decided about a book's columns before its rows are read, and the telling of it."""

import logging
import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any

from gpu_lsmc.base.fields import quoted
from gpu_lsmc.books.reading.columns import Titles
from gpu_lsmc.books.reading.dates import date_readings
from gpu_lsmc.books.reading.names import Rank
from gpu_lsmc.books.reading.source import ReadOptions
from gpu_lsmc.books.reading.vendors.choosing import RIVALS, TERMS, Choice, Reading, flag_of, warn
from gpu_lsmc.books.reading.vendors.sample import Sample
from gpu_lsmc.books.reading.vendors.sides import SIDE
from gpu_lsmc.books.reading.vendors.symbols import parse_symbol
from gpu_lsmc.books.reading.vendors.title_lines import read_title
from gpu_lsmc.books.reading.vendors.units import settle_units
from gpu_lsmc.books.reading.vendors.values import differ
from gpu_lsmc.engines.records import Fallback, field_specs

_TOLD_AS = {
    "symbol": "type, strike and expiry",
    "their_vol": "a check on the results",
    "kind": "option or share",
    "spot_bid": "the spot's bid",
    "spot_ask": "the spot's ask",
}
_INSTEAD = RIVALS | {"spot": ("spot_bid",), "expiry": ("maturity", "symbol", *RIVALS["expiry"])}
"""What a book may have that leaves no need for a field in its title."""


class Layout:
    def __init__(
        self,
        sample: Sample,
        titles: Titles,
        above: Sequence[Sequence[Any]],
        options: ReadOptions,
        fallback: Fallback,
        wanted: Collection[str],
    ) -> None:
        self.fallback, self.wanted, self._sample = fallback, wanted, sample
        self._choice = choice = Choice(sample, titles, fallback, wanted)
        self.is_native = choice.is_native
        self.constants: dict[str, Any] = {}
        """Fields that the file gives once, for every row."""
        self._notes: list[str] = []
        stated = read_title(above)
        settle_units(choice, options.units, stated)
        self.readings: dict[str, list[Reading]] = defaultdict(list)
        for reading in choice.readings:
            self.readings[reading.role].append(reading)
        self.slips = {
            title: meant
            for title in sample.titles.keys() - choice.understood
            if (meant := titles.resembled(title)) and self._could_mean(meant)
        }
        """The titles that nearly name a field, and which."""
        self._take_title(stated)
        self._take_last_trade()
        self._check_market()

    def title_of(self, role: str) -> str | None:
        """The column that best tells it, whether or not it is read."""
        return reading.title.strip() if (reading := self._choice.first(role)) else None

    def knows(self, title: str) -> bool:
        """Whether a title is a vendor's name for something, or a slip for a field."""
        return title in self._choice.understood or title in self.slips

    def _has(self, *roles: str) -> bool:
        return any(self.readings.get(role) for role in roles)

    def _could_mean(self, field: str) -> bool:
        """A vendor does not set the method, nor tell a thing twice."""
        return self.is_native or not (field_specs()[field].group == "engine" or self._has(field))

    def date_orders(self) -> set[str]:
        """Those in which the expiry column agrees with the symbols, if only one does."""
        if not (self._has("expiry") and self._has("symbol")):
            return set()
        texts = self._sample.texts(self.readings["expiry"][0].title)
        symbols = self._sample.column("symbol", self.readings["symbol"][0].title)
        shown: set[str] = set()
        for text, symbol in zip(texts, symbols, strict=True):
            readings = date_readings(text).items() if symbol else ()
            orders = [order for order, iso in readings if iso[:10] == str(symbol.expiry)[:10]]
            shown.update(orders if len(orders) == 1 else ())
        return shown

    def _take_title(self, title: dict[str, str]) -> None:
        given = {role for role, own in self.readings.items() if own} | self._choice.fields
        for name, text in title.items():
            if name not in self.wanted or self._has(name) or given & {*_INSTEAD.get(name, ())}:
                continue
            if name not in self.fallback:
                self.constants[name] = text
                self._notes.append(f"{quoted(text)} in the title as {name}")
                continue
            ours, theirs = (self._sample.value(name, None, x) for x in (text, self.fallback[name]))
            if differ(ours, theirs):
                warn(f"{flag_of(name)} is used, although the title says {quoted(text)}")

    def _take_last_trade(self) -> None:
        for reading in self.readings.pop("last_trade", ()):
            latest = self._sample.latest_day(reading.title)
            needed = self._has("expiry", "symbol") or "expiry" in {*self.fallback, *self.constants}
            needed &= not self._has("maturity")
            if latest and needed and "valuation_date" not in self.constants:
                self.constants["valuation_date"] = latest.isoformat()
                warn(
                    f"today is taken to be {latest}, the latest {quoted(reading.title)}; "
                    "if it is not, give --valuation-date"
                )

    def _check_market(self) -> None:
        """Warn of a market that the file knows better than the fields do."""
        if "spot" in self.fallback and not self._has("spot", "spot_bid"):
            reading = self._choice.first("symbol") or self._choice.first("ticker")
            cells = self._sample.cells(reading.title) if reading else ()
            names = (s.ticker if (s := parse_symbol(cell)) else str(cell).strip() for cell in cells)
            tickers = {name for name in names if re.fullmatch(r"[A-Z][A-Z./]{0,9}\d?", name)}
            if len(tickers) > 1 and not self._choice.is_native:
                warn(f"--spot is used for several underlyings: {', '.join(sorted(tickers)[:5])}")
        carried = self._has("dividend_yield") or {"dividend_yield", "dividends"} & {*self.fallback}
        unread = "spot" in self.wanted and "forward" not in self.wanted and not carried
        if unread and not self._choice.is_native and (reading := self._choice.first("forward")):
            warn(f"prices come from the spot and no yield, and not from {quoted(reading.title)}")

    def tell(self) -> None:
        notes = [
            f"{quoted(each.title)} as {_TOLD_AS.get(role, role)}{_in(each.unit)}"
            for role, readings in self.readings.items()
            for each in readings
            if each.unit or not _is_plain(each)
        ]
        if notes := notes + self._notes:
            logging.getLogger("gpu_lsmc").info("read %s", "; ".join(notes))

    def warn_of_unused(self) -> None:
        for name in self.fallback if self.fallback.is_tried else ():
            if name not in self.fallback.used:
                roles = ["maturity", "expiry"] if name in ("maturity", "expiry") else [name]
                roles += ["symbol"] * (name in TERMS)
                own = [each.title for role in roles for each in self.readings.get(role, ())]
                reason = (
                    f"the column {quoted(own[0])} gives it"
                    if own
                    else "each row has its own, or no use for it"
                )
                warn(f"{flag_of(name)} is not used, as {reason}")


def _is_plain(reading: Reading) -> bool:
    obvious = reading.title.lower() in (reading.role, SIDE) and reading.role not in _TOLD_AS
    return obvious or reading.rank == Rank.EXACT


def _in(unit: str | None) -> str:
    spelt = {None: "", "is_call": "", "spot": ", in units of the spot"}
    return spelt.get(unit, f", in {unit}")

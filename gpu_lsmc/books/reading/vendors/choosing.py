"""Which column tells what. A book in the project's own names is read as it always is: other
columns then only add what it lacks, or check it."""

import logging
import re
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from gpu_lsmc.base.fields import quoted, suggestion
from gpu_lsmc.base.times import day_of
from gpu_lsmc.books.reading.columns import Titles, field_resembled
from gpu_lsmc.books.reading.names import ROLES, UNITS, VALUES, Meaning, Rank, meanings, words_of
from gpu_lsmc.books.reading.source import BookError
from gpu_lsmc.books.reading.vendors import values
from gpu_lsmc.books.reading.vendors.sample import Sample
from gpu_lsmc.books.reading.vendors.symbols import parse_symbol
from gpu_lsmc.contracts import PAYOFFS
from gpu_lsmc.engines.records import SCRIPTED_TYPES, Record, field_specs

TERMS = ("type", "strike", "expiry", "maturity")
"""What a contract is. Any two columns that tell one of these must agree."""
_SERVES = {"symbol": "strike", "kind": "type", "last_trade": "valuation_date"}
_SERVES |= {"spot_bid": "spot", "spot_ask": "spot"}
RIVALS = {
    "vol": ("vol_curve",),
    "rate": ("rate_curve",),
    "dividend_yield": ("dividends",),
    "type": ("payoff",),
    **dict.fromkeys(("expiry", "maturity"), ("exercise_times", "exercise_dates")),
}
"""Fields that a book may give instead."""


@dataclass
class Reading:
    title: str
    role: str
    rank: Rank
    unit: str | None = None


def flag_of(field: str) -> str:
    return "--" + field.replace("_", "-")


def warn(message: str) -> None:
    logging.getLogger("gpu_lsmc").warning("%s", message)


class Choice:
    def __init__(
        self, sample: Sample, titles: Titles, fallback: Record, wanted: Collection[str]
    ) -> None:
        self.sample, self.fallback, self._titles = sample, fallback, titles
        self.fields = {titles.field(title) for title in sample.titles} | fallback.keys()
        self.understood: set[str] = set()
        """Titles that are known for what they are, even if nothing needs them."""
        found = sorted(self._candidates(), key=lambda pair: (pair[1].rank, pair[1].order))
        clock = next((meaning.clock for _, meaning in found if meaning.clock), None)
        self.all = [
            Reading(title, meaning.role, meaning.rank, meaning.unit)
            for title, meaning in found
            if meaning.clock in (None, clock)
        ]
        self.all += self._unnamed_symbols()
        self.is_chain = any(map(self.first, ("bid", "ask", "mid", "last", "quote")))
        """Whether it has prices of any kind."""
        self.is_quoted = bool(self.first("quote") or (self.first("bid") and self.first("ask")))
        if "vol" not in wanted and not self.is_native and (theirs := self.first("vol")):
            titles.release(theirs.title)  # A vendor's own implied volatility.
        self.readings = [
            reading
            for reading in self.all
            if _SERVES.get(reading.role, reading.role) in wanted and self._is_needed(reading)
        ]
        """Each role's columns, best first."""

    def first(self, role: str) -> Reading | None:
        return next((reading for reading in self.all if reading.role == role), None)

    @property
    def is_native(self) -> bool:
        """Whether its contracts are told in the project's own names."""
        firsts = [reading for role in ("type", "strike", "spot") if (reading := self.first(role))]
        by_symbol = self.first("symbol") and not (self.first("strike") and self.first("type"))
        return not by_symbol and all(reading.rank <= Rank.EXACT for reading in firsts)

    def _candidates(self) -> Iterator[tuple[str, Meaning]]:
        named = self._titles.named
        for asked, name in named.items():
            if not any(title.strip().lower() == name.lower() for title in self.sample.titles):
                hint = suggestion(name, self.sample.titles)
                raise BookError(f"has no column {quoted(name)} to read as {asked}{hint}")
        for title in self.sample.titles:
            own, field = meanings(title), self._titles.field(title)
            if (role := self._titles.named_role(title)) == "id":
                yield from ((title, m) for m in own if m.role == "symbol" and self._holds(m, title))
            elif role:
                if role in ROLES:
                    unit = next((each.unit for each in own if each.role == role), None)
                    yield title, Meaning(role, Rank.NAMED, 0, unit, None)
            elif not self._titles.is_kept(title):
                own = tuple(each for each in own if each.role not in named)
                fitting = [each for each in own if self._holds(each, title)]
                if field and self._keeps_field(title, field, fitting):
                    if field in ROLES:
                        yield title, Meaning(field, Rank.EXACT, 0, None, None)
                    continue
                if field:
                    self._titles.release(title)
                    fitting = [each for each in fitting if each.role != field]
                if fitting or (own and all(each.rank == Rank.LOOSE for each in own)):
                    self.understood.add(title)
                elif own and not field and self.sample.cells(title):
                    self._warn_unread(title, own[0])
                yield from ((title, each) for each in fitting)

    def _warn_unread(self, title: str, meaning: Meaning) -> None:
        role, cells = meaning.role, self.sample.cells(title)
        others = (each for each in self.sample.titles if each != title)
        if role in TERMS and not self._any_holds(
            others, role, "symbol", *["maturity"] * (role == "expiry")
        ):
            odd = next((c for c in cells if self.sample.value(role, None, c) is None), cells[0])
            warn(f"the column {quoted(title)} is not read, as {quoted(odd)} is no {role}")

    def _keeps_field(self, own_title: str, field: str, fitting: list[Meaning]) -> bool:
        """Whether a column with a field's own name holds that field. Vendors' often do not."""
        cells, roles = self.sample.cells(own_title), {each.role for each in fitting}
        others = (title for title in self.sample.titles if title != own_title)
        if field == "type" and cells and field not in roles:
            return not self._any_holds(others, "type", "symbol")
        if field == "underlying" and cells:
            return not all(map(_is_ticker_or_price, cells))
        if (
            field == "vol"
            and "volume" in roles
            and (numbers := self.sample.plain_numbers(own_title))
        ):
            listed = ("vol", "open_interest") if max(numbers) > 1 else ("open_interest",)
            return not self._any_holds(others, *listed)
        return field in roles or not roles & {"expiry", "maturity"}

    def _any_holds(self, titles: Iterable[str], *roles: str) -> bool:
        return any(m.role in roles and self._holds(m, t) for t in titles for m in meanings(t))

    def _holds(self, meaning: Meaning, title: str) -> bool:
        role, cells = meaning.role, self.sample.cells(title)

        def value(cell: Any) -> Any:
            return self.sample.value(role, meaning.unit, cell)

        tests: dict[str, Callable[[], bool]] = {
            "type": lambda: self._holds_types(meaning, cells, list(map(value, cells))),
            "kind": lambda: values.OPTION in map(value, cells),
            "exercise": lambda: self.sample.mostly(title, values.style_of),
            "symbol": lambda: any(map(parse_symbol, cells)),
            "ticker": lambda: (
                not any(map(parse_symbol, cells))
                and not (title.lower() == "underlying" and self.sample.plain_numbers(title))
            ),
            "volume": lambda: all(x == int(x) for x in self.sample.plain_numbers(title)),
            "maturity": lambda: (
                not self._holds(meaning._replace(role="expiry"), title)
                and self.sample.mostly(title, lambda cell: value(cell) is not None)
            ),
        }
        if meaning.unit and meaning.unit not in ("is_call", *UNITS.get(role, ())):
            return False
        if not cells:  # Then it can only be a field's own column, or quotes that are all missing.
            return role in ("bid", "ask", "quote", *VALUES) and meaning.order == 0
        if role in tests:
            return tests[role]()
        if role not in field_specs() and meaning.order == 0 and meaning.rank == Rank.USUAL:
            return True
        return self.sample.mostly(title, lambda cell: value(cell) is not None)

    def _holds_types(self, meaning: Meaning, cells: list[Any], found: list[Any]) -> bool:
        if meaning.rank == Rank.LOOSE:
            return all(map(values.side_of, cells))
        words = {str(cell).strip().lower().replace("-", "_") for cell in cells}
        ours = words & PAYOFFS.keys()
        # Beside Option or Stock, Note and Convertible are a broker's classes of asset.
        if any(values.kind_of(word) in (values.OPTION, values.SHARE) for word in words - ours):
            ours -= {*SCRIPTED_TYPES}
        if any(map(values.side_of, cells)) or (meaning.order == 0 and ours):
            return True
        return "put" in found or (meaning.unit == "is_call" and "call" in found)

    def _unnamed_symbols(self) -> list[Reading]:
        """A book with no strikes may hold symbols under any title."""
        if self.first("strike") or self.first("symbol") or "strike" in self.fallback:
            return []
        titles = (title for title in self.sample.titles if not self._titles.is_kept(title))
        found = (t for t in titles if any(map(parse_symbol, self.sample.cells(t))))
        return [Reading(title, "symbol", Rank.USUAL) for title in found][:1]

    def _is_needed(self, reading: Reading) -> bool:
        role, rank, best = reading.role, reading.rank, self.first(reading.role)
        assert best
        if rank <= Rank.EXACT:
            return True
        field = _SERVES.get(role, role)
        rivals = self.fields & {*RIVALS.get(field, ())}
        if rivals and (field != "dividend_yield" or rank == Rank.LOOSE):
            return False
        if role == "kind":
            return not self.is_native or not self.first("type")
        if role in ("spot_bid", "spot_ask"):
            return not (spot := self.first("spot")) or spot.rank == Rank.LOOSE
        if role == "symbol" or (role in TERMS and rank == Rank.USUAL):
            return True
        if rank == Rank.USUAL:
            exact = best.rank <= Rank.EXACT
            in_doubt = field_resembled(reading.title) if exact else role in field_specs()
            return reading is best or bool(in_doubt)
        namesakes = words_of(reading.title) == words_of(best.title)
        return namesakes and self._trusts_loose(reading, field)

    def _trusts_loose(self, reading: Reading, field: str) -> bool:
        if field not in field_specs():
            return True
        cells = [x for x in self.sample.column(reading.role, reading.title) if x is not None]
        if field in ("expiry", "maturity"):
            lives = (each for each in self.all if each.role in ("expiry", "maturity"))
            checks = field == "maturity" and "maturity" not in self.fields
            checks &= self.is_quoted or "valuation_date" not in self.fields
            if not checks and any(each.rank <= Rank.EXACT for each in lives):
                return False
        if field == "valuation_date":
            if self.first(field) not in (None, reading):
                return False
            # In a list of positions, a date is often that of the trade.
            alike = len(set(map(day_of, cells))) == 1
            traded = "trad" in reading.title.lower()
            if not (self.is_chain and not self.first("quantity")) and (traded or not alike):
                return False
        given = {"expiry": "maturity", "maturity": "expiry"}.get(field)
        if flagged := next((name for name in (field, given) if name in self.fallback), None):
            theirs = self.sample.value(field, None, self.fallback[flagged])
            if reading.role != "last_trade" and any(values.differ(x, theirs) for x in cells):
                warn(
                    f"{flag_of(flagged)} is used, and not the column {quoted(reading.title)}; "
                    f"to read that, give --column {field}={quoted(reading.title)}"
                )
            return False
        return True


def _is_ticker_or_price(cell: Any) -> bool:
    """And so not a try at the field `underlying`."""
    tries = ("single", "basket", "max", "min", "geometric", "average", "asian", "avg", "mean")
    text = str(cell).strip()
    return bool(re.fullmatch(r"[^a-z]+", text)) and text.lower() not in tries

"""From the recognised columns of a block to its fields. What is told twice must agree."""

import math
from collections.abc import Callable, Sequence
from datetime import date, datetime
from functools import partial
from typing import Any, NamedTuple, Protocol

from gpu_lsmc.base.fields import parse_number, quoted
from gpu_lsmc.base.times import day_of, parse_moment, parse_schedule
from gpu_lsmc.books.reading.names import MARKET, QUOTES, VALUES, Rank
from gpu_lsmc.books.reading.vendors import values
from gpu_lsmc.books.reading.vendors.choosing import Reading
from gpu_lsmc.books.reading.vendors.layout import Layout
from gpu_lsmc.engines.records import field_specs, takes
from gpu_lsmc.models.curves import SCHEDULES, is_dated

Column = Sequence[Any]

_LEAST_VOL = 1e-4
"""Vendors write less where they found no implied volatility."""
_SPARE = ("mid", "last", "volume", "open_interest", "their_vol")
"""Roles that a row can do without, so that a bad cell is an empty one."""
_SHARE = {"type": "call", "strike": 0, "maturity": 0, "exercise": "european", "model": "gbm"}
_SHARE |= {"rate": 0, "vol": 1, "engine": "grid", "backend": "numpy"}
"""A share is a call that costs nothing to exercise, and expires now. The rest only has to be valid,
whatever else the book is given."""


class Cells(Protocol):
    """A block's saved cells, and its rows' faults."""

    rows: int

    def saved(self, title: str) -> list[Column]: ...

    def convert(
        self, role: str, cells: Column, parse: Callable[[Any], Any], ours: bool
    ) -> Column: ...

    def glean(self, role: str, cells: Column, parse: Callable[[Any], Any]) -> Column: ...

    def fail(self, row: int, message: str) -> None: ...

    def doubt(self, row: int, message: str) -> None: ...


class _Told(NamedTuple):
    title: str
    rank: Rank
    cells: Column


def complete(layout: Layout, cells: Cells, fields: dict[str, Column]) -> dict[str, Column]:
    """Adds to `fields`, which has the exact ones. Returns the columns that are not fields."""
    return _Completion(layout, cells, fields).run()


class _Completion:
    def __init__(self, layout: Layout, cells: Cells, fields: dict[str, Column]) -> None:
        self._layout, self._cells, self._fields = layout, cells, fields
        self._blank: Column = [None] * cells.rows
        self._told: dict[str, list[_Told]] = {}

    def run(self) -> dict[str, Column]:
        self._gather()
        found = {role: self._agreed(role) for role in self._told if role != "symbol"}
        self._set_life(
            *(found.pop(n, None) for n in ("maturity", "expiry", "valuation_date", "expiry_time"))
        )
        for name in [name for name in found if name in field_specs()]:
            self._set(name, found.pop(name))
        self._explain_symbols(found.get("kind", self._blank))
        found["share"] = self._set_shares(found.pop("kind", self._blank))
        self._scale_quotes(found)
        return {name: found[name] for name in (*MARKET, *VALUES, "share") if name in found}

    def _add(self, role: str, title: str, rank: Rank, cells: Column) -> None:
        self._told.setdefault(role, []).append(_Told(title, rank, cells))

    def _read(self, reading: Reading, saved: Column) -> Column:
        parse = partial(values.value_of, reading.role, reading.unit)
        if reading.role in _SPARE:
            return self._cells.glean(reading.role, saved, parse)
        return self._cells.convert(reading.role, saved, parse, reading.rank == Rank.EXACT)

    def _gather(self) -> None:
        readings, fallback = self._layout.readings, self._layout.fallback
        symbols, dated = bool(readings.get("symbol")), self._tells_life_twice()
        for role, own in readings.items():
            checked = len(own) > 1 or (symbols and role in ("strike", "expiry"))
            checked |= dated and role in ("maturity", "expiry", "valuation_date")
            for reading in own:
                as_saved = reading.rank == Rank.EXACT and role not in ("type", "exercise")
                if checked or reading.unit or not as_saved:
                    for saved in self._cells.saved(reading.title):
                        self._take(reading, saved)
        for title, rank, cells in self._told.get("symbol", ()):
            for name in ("type", "strike", "expiry"):
                self._add(name, title, rank, [s and getattr(s, name) for s in cells])
            self._suggest("exercise", title, [s and s.exercise for s in cells])
            if "ticker" in self._layout.wanted and "ticker" not in self._told:
                self._add("ticker", title, rank, [s and s.ticker for s in cells])
            if "rate" in self._layout.wanted and "rate_curve" not in fallback:
                # Such an exchange gives the forward for the spot, and does not discount.
                self._suggest("rate", title, [0.0 if s and s.coins else None for s in cells])
        sides = [self._told.pop(role, None) for role in ("spot_bid", "spot_ask")]
        if sides[0] and sides[1]:
            pairs = zip(sides[0][0].cells, sides[1][0].cells, strict=True)
            middles = [(bid + ask) / 2 if bid and ask else None for bid, ask in pairs]
            self._told["spot"] = [_Told(sides[0][0].title, Rank.USUAL, middles)]
        for name, text in self._layout.constants.items():
            cells = self._read(Reading("", name, Rank.LOOSE), [text] * self._cells.rows)
            self._add(name, "the title", Rank.LOOSE, cells)

    def _take(self, reading: Reading, saved: Column) -> None:
        cells = self._read(reading, saved)
        if reading.role == "vol" and (reading.rank == Rank.LOOSE or not self._layout.is_native):
            cells = [vol if vol and vol > _LEAST_VOL else None for vol in cells]
            for row, (vol, cell) in enumerate(zip(cells, saved, strict=True)):
                if vol is None and cell is not None:
                    self._cells.doubt(row, f"vol: {quoted(cell)} is taken for an empty cell")
        self._add(reading.role, reading.title, reading.rank, cells)
        if reading.role == "type" and any(styles := _each(values.style_in_type, saved)):
            self._suggest("exercise", reading.title, styles)

    def _tells_life_twice(self) -> bool:
        readings = self._layout.readings
        return bool(readings.get("maturity") and (readings.get("expiry") or readings.get("symbol")))

    def _suggest(self, name: str, title: str, cells: Column) -> None:
        """What a column only implies, which any other column or flag overrules."""
        if not (self._layout.readings.get(name) or name in self._layout.fallback):
            self._told.setdefault(name, [_Told(title, Rank.LOOSE, cells)])

    def _agreed(self, role: str) -> Column:
        first, *others = self._told[role]
        agreed, titles = list(first.cells), [first.title] * self._cells.rows
        for other in others:
            for row, (ours, theirs) in enumerate(zip(agreed, other.cells, strict=True)):
                if ours is None:
                    agreed[row], titles[row] = theirs, other.title
                elif theirs is not None and ours != theirs:
                    if (merged := _merged(role, ours, theirs)) is None:
                        self._conflict(row, role, (titles[row], ours), (other.title, theirs))
                    agreed[row] = ours if merged is None else merged
        return agreed

    def _conflict(self, row: int, role: str, *claims: tuple[str, Any]) -> None:
        (first, ours), (second, theirs) = claims
        self._cells.fail(
            row,
            f"{role}: {quoted(first)} says {ours}, but {quoted(second)} says {theirs}; "
            "give --keep for the column that is not to be read",
        )

    def _first(self, role: str) -> Column:
        return self._told[role][0].cells if role in self._told else self._blank

    def _rank(self, role: str) -> Rank | None:
        return self._told[role][0].rank if role in self._told else None

    def _set(self, name: str, cells: Column) -> None:
        """A column under another name is passed over in the rows that have no such field."""
        group, fallback = field_specs()[name].group, self._layout.fallback
        if self._rank(name) not in (Rank.NAMED, Rank.EXACT) and group in ("type", "model"):
            words = self._fields.get(group, self._blank)
            usable = _each(lambda word: takes(name, {group: word or fallback.get(group)}), words)
            own = self._fields.get(name, self._blank)
            cells = [
                new if fits else old for new, fits, old in zip(cells, usable, own, strict=True)
            ]
        self._fields[name] = cells

    def _set_life(
        self,
        lives: Column | None,
        ends: Column | None,
        todays: Column | None,
        closes: Column | None,
    ) -> None:
        """A row gets a maturity, or an expiry and the day to count it from."""
        fields, fallback = self._fields, self._layout.fallback
        if lives is None and ends is None and todays is None and closes is None:
            return
        given = (lives, ends, todays, closes)
        names = ("maturity", "expiry", "valuation_date", "expiry_time")
        columns = [
            list(fields.get(name, self._blank) if cells is None else cells)
            for name, cells in zip(names, given, strict=True)
        ]
        lives, ends, todays, closes = columns
        flagged = fallback.get("valuation_date")
        flagged = None if flagged is None else parse_moment(flagged)
        own_today = (
            self._rank("valuation_date") in (None, Rank.EXACT) and not self._tells_life_twice()
        )
        for row, dated in enumerate(self._dated()):
            if lives[row] is not None and ends[row] is not None:
                if todays[row] is None and flagged:
                    fallback.used.add("valuation_date")
                by_dates = self._check_life(row, lives[row], ends[row], todays[row] or flagged)
                (lives if by_dates else ends)[row] = None
            listed = fields.get("exercise_dates", self._blank)[row] or "exercise_dates" in fallback
            if not (listed or ends[row] or (lives[row] is None and "expiry" in fallback)):
                closes[row] = None
                todays[row] = todays[row] if dated or own_today else None
        fields.update(
            pair
            for pair in zip(names, columns, strict=True)
            if pair[1] != self._blank or pair[0] in fields
        )

    def _dated(self) -> list[bool]:
        """Which rows have a schedule with calendar dates."""
        fields, fallback = self._fields, self._layout.fallback
        schedules = [
            _each(_has_dates, fields[name])
            if name in fields
            else [_has_dates(fallback.get(name))] * self._cells.rows
            for name in SCHEDULES
        ]
        return list(map(any, zip(*schedules, strict=True)))

    def _check_life(self, row: int, years: float, end: date, today: date | None) -> bool:
        """Whether to go by the dates. Days may be counted otherwise, and years rounded."""
        if today is None:
            return False
        days, life = (day_of(end) - day_of(today)).days, self._told["maturity"][0]
        if abs(days / 365 - years) > 0.007 + 0.03 * years:
            if self._rank("valuation_date") != Rank.LOOSE:
                claims = (
                    (life.title, f"{365 * years:.4g} days"),
                    (self._told["expiry"][0].title, f"{days} days"),
                )
                self._conflict(row, "maturity", *claims)
            return False
        timed = isinstance(end, datetime) and isinstance(today, datetime)
        in_years = life.rank <= Rank.EXACT and not self._layout.readings["maturity"][0].unit
        whole_days = math.isclose(365 * years, round(365 * years), abs_tol=1e-6)
        is_finer = days == 0 or (
            self._layout.readings["maturity"][0].unit == "days" and not whole_days
        )
        return not in_years and (timed or not years or not is_finer)

    def _explain_symbols(self, kinds: Column) -> None:
        """In the rows that had nothing else to give a type."""
        if "type" in self._layout.fallback or "type" not in self._layout.wanted:
            return
        for told in self._told.get("symbol", ())[:1]:
            cells = zip(self._cells.saved(told.title)[0], self._fields["type"], kinds, strict=True)
            for row, (saved, type_, kind) in enumerate(cells):
                if saved is not None and type_ is None and kind in (None, values.OPTION):
                    self._cells.fail(
                        row, f"type: is not given, and {quoted(saved)} is no option's symbol"
                    )

    def _set_shares(self, kinds: Column) -> Column:
        fields, types = self._fields, self._fields.get("type", self._blank)
        shares: list[Any] = [None] * self._cells.rows
        if "type" not in self._layout.wanted or (
            kinds is self._blank and values.SHARE not in types
        ):
            return shares
        strikes = fields.get("strike", self._blank)
        names = [self._cells.saved(told.title)[0] for told in self._told.get("symbol", ())]
        for row, (kind, type_, strike) in enumerate(zip(kinds, types, strikes, strict=True)):
            is_named = not names or not values.is_blank(names[0][row])  # A total has no symbol.
            if values.SHARE in (type_, type_ or kind) and is_named and not _number(strike):
                shares[row] = True
                self._cells.doubt(row, "type: is a share, and is valued at the spot")
            elif type_ not in ("call", "put") and kind not in (None, values.OPTION):
                self._cells.fail(row, f"type: {quoted(kind)} is not an option")
        cleared = dict.fromkeys(("expiry", "expiry_time", "dividend_yield"))
        cleared |= {} if any(self._dated()) else {"valuation_date": None}
        for name, value in (cleared | _SHARE).items() if any(shares) else ():
            if name in self._layout.wanted:
                pairs = zip(shares, fields.get(name, self._blank), strict=True)
                fields[name] = [value if is_share else cell for is_share, cell in pairs]
        return shares

    def _scale_quotes(self, found: dict[str, Column]) -> None:
        spot = self._layout.fallback.get("spot")
        for role in QUOTES:
            if role in found and (unit := self._layout.readings[role][0].unit) in ("spot", "coins"):
                spots = [
                    _number(spot if s is None else s) for s in self._fields.get("spot", self._blank)
                ]
                if unit == "coins":  # One file may also hold options that settle in cash.
                    symbols = zip(self._first("symbol"), spots, strict=True)
                    spots = [spot if symbol and symbol.coins else 1 for symbol, spot in symbols]
                pairs = zip(found[role], spots, strict=True)
                found[role] = [None if x is None or not s else x * s for x, s in pairs]


def _merged(role: str, ours: Any, theirs: Any) -> Any:
    """What two unequal claims say together, or None if they conflict."""
    if isinstance(ours, date):
        # An old symbol has the Saturday after its last day, and a zone may move a date.
        if (apart := abs((day_of(ours) - day_of(theirs)).days)) > 1:
            return None
        return ours if apart or isinstance(ours, datetime) else theirs
    if isinstance(ours, float) and isinstance(theirs, float):
        slack = 0.007 + 0.03 * ours if role == "maturity" else 1e-6 * abs(ours)
        return ours if abs(ours - theirs) <= slack else None
    return ours if role == "type" and ours not in ("call", "put") else None


def _each(function: Callable[[Any], Any], cells: Column) -> Column:
    """Once for each different text."""
    texts = {cell: function(cell) for cell in {c for c in cells if c is None or type(c) is str}}
    return [texts[c] if c is None or type(c) is str else function(c) for c in cells]


def _number(cell: Any) -> float | None:
    try:
        return parse_number(cell)
    except ValueError:
        return None


def _has_dates(cell: Any) -> bool:
    try:
        return cell is not None and is_dated(parse_schedule(cell))
    except ValueError:
        return False

"""From the recognised columns of a block to its fields. What is told twice must agree."""

from collections.abc import Callable
from datetime import date, datetime
from functools import partial
from typing import Any

from gpu_lsmc.base.fields import parse_number, quoted
from gpu_lsmc.base.times import day_of
from gpu_lsmc.books.reading.names import MARKET, QUOTES, VALUES, Rank
from gpu_lsmc.books.reading.vendors import values
from gpu_lsmc.books.reading.vendors.choosing import Reading
from gpu_lsmc.books.reading.vendors.claims import Cells, Column, Told, conflict, each
from gpu_lsmc.books.reading.vendors.layout import Layout
from gpu_lsmc.books.reading.vendors.life import Life, maturity_slack
from gpu_lsmc.engines.records import SCRIPTED_TYPES, field_specs, takes

_LEAST_VOL = 1e-4
"""Vendors write less where they found no implied volatility."""
_SPARE = ("mid", "last", "volume", "open_interest", "their_vol")
"""Roles that a row can do without, so that a bad cell is an empty one."""
_SHARE = {"type": "call", "strike": 0, "maturity": 0, "exercise": "european", "model": "gbm"}
_SHARE |= {"rate": 0, "vol": 1, "engine": "grid", "backend": "numpy"}
"""A share is a call that costs nothing to exercise, and expires now. The rest only has to be valid,
whatever else the book is given."""


def complete(
    layout: Layout, cells: Cells, fields: dict[str, Column], add_terms: Callable[[Column], None]
) -> dict[str, Column]:
    """Adds to `fields`, which has the exact ones. Returns the columns that are not fields.

    `add_terms` is called with each row's type, once that is known.
    """
    return _Completion(layout, cells, fields).run(add_terms)


class _Completion:
    def __init__(self, layout: Layout, cells: Cells, fields: dict[str, Column]) -> None:
        self._layout, self._cells, self._fields = layout, cells, fields
        self._blank: Column = [None] * cells.rows
        self._told: dict[str, list[Told]] = {}
        self._life = Life(layout, cells, fields, self._told)

    def run(self, add_terms: Callable[[Column], None]) -> dict[str, Column]:
        self._gather()
        found = {role: self._agreed(role) for role in self._told if role != "symbol"}
        add_terms(found.get("type", self._fields.get("type", self._blank)))
        self._life.settle(found)
        for name in [name for name in found if name in field_specs()]:
            self._set(name, found.pop(name))
        self._explain_symbols(found.get("kind", self._blank))
        found["share"] = self._set_shares(found.pop("kind", self._blank))
        self._scale_quotes(found)
        return {name: found[name] for name in (*MARKET, *VALUES, "share") if name in found}

    def _add(self, role: str, title: str, rank: Rank, cells: Column) -> None:
        self._told.setdefault(role, []).append(Told(title, rank, cells))

    def _read(self, reading: Reading, saved: Column) -> Column:
        parse = partial(values.value_of, reading.role, reading.unit)
        if reading.role in _SPARE:
            return self._cells.glean(reading.role, saved, parse)
        return self._cells.convert(reading.role, saved, parse, reading.rank == Rank.EXACT)

    def _gather(self) -> None:
        readings, fallback = self._layout.readings, self._layout.fallback
        symbols, dated = bool(readings.get("symbol")), self._life.is_told_twice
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
            self._told["spot"] = [Told(sides[0][0].title, Rank.USUAL, middles)]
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
        if reading.role == "type" and any(styles := each(values.style_in_type, saved)):
            self._suggest("exercise", reading.title, styles)

    def _suggest(self, name: str, title: str, cells: Column) -> None:
        """What a column only implies, which any other column or flag overrules."""
        if not (self._layout.readings.get(name) or name in self._layout.fallback):
            self._told.setdefault(name, [Told(title, Rank.LOOSE, cells)])

    def _agreed(self, role: str) -> Column:
        first, *others = self._told[role]
        agreed, titles = list(first.cells), [first.title] * self._cells.rows
        for other in others:
            for row, (ours, theirs) in enumerate(zip(agreed, other.cells, strict=True)):
                if ours is None:
                    agreed[row], titles[row] = theirs, other.title
                elif theirs is not None and ours != theirs:
                    if (merged := _merged(role, ours, theirs)) is None:
                        claims = (titles[row], ours), (other.title, theirs)
                        self._cells.fail(row, conflict(role, *claims))
                    agreed[row] = ours if merged is None else merged
        return agreed

    def _first(self, role: str) -> Column:
        return self._told[role][0].cells if role in self._told else self._blank

    def _rank(self, role: str) -> Rank | None:
        return self._told[role][0].rank if role in self._told else None

    def _set(self, name: str, cells: Column) -> None:
        """A column under another name is passed over in the rows that have no such field."""
        group, fallback = field_specs()[name].group, self._layout.fallback
        if self._rank(name) not in (Rank.NAMED, Rank.EXACT) and group in ("type", "model"):
            words = self._fields.get(group, self._blank)
            usable = each(lambda word: takes(name, {group: word or fallback.get(group)}), words)
            own = self._fields.get(name, self._blank)
            cells = [
                new if fits else old for new, fits, old in zip(cells, usable, own, strict=True)
            ]
        self._fields[name] = cells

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
            elif type_ not in ("call", "put", *SCRIPTED_TYPES) and kind not in (
                None,
                values.OPTION,
            ):
                self._cells.fail(row, f"type: {quoted(kind)} is not an option")
        cleared = dict.fromkeys(("expiry", "expiry_time", "dividend_yield"))
        cleared |= {} if any(self._life.dated()) else {"valuation_date": None}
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
        slack = maturity_slack(ours) if role == "maturity" else 1e-6 * abs(ours)
        return ours if abs(ours - theirs) <= slack else None
    return ours if role == "type" and ours not in ("call", "put") else None


def _number(cell: Any) -> float | None:
    try:
        return parse_number(cell)
    except ValueError:
        return None

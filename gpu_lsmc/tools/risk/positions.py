"""A book's rows as positions: a contract, how many of it are held, and the group it counts in."""

import json
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from gpu_lsmc.base.errors import InputError, PricingError
from gpu_lsmc.base.fields import Number, Value, parse_number, quoted, suggestion
from gpu_lsmc.books.plain import plain
from gpu_lsmc.books.pricer import as_row_error
from gpu_lsmc.books.reading.block import Row
from gpu_lsmc.books.reading.book import Book
from gpu_lsmc.books.reading.columns import field_named, term_fields
from gpu_lsmc.contracts.request import Request
from gpu_lsmc.engines.records import parse_record

_QUANTITY = "quantity"


class _Size(Value):
    multiplier: Number

    def _check(self) -> None:
        self._require("multiplier", lambda units: units > 0, "positive")


@dataclass(frozen=True)
class Group:
    scope: str
    """`group`, `total`, or `row` for a contract that stands alone."""
    key: Hashable
    labels: dict[str, Any] = field(compare=False)
    """Its cell in each of the columns that the book is grouped by."""


@dataclass(frozen=True)
class Position:
    id: Any
    group: Group
    quantity: float
    request: Request | PricingError
    warning: str | None
    """From reading the row."""


class Positions:
    """With `or_each_row`, a book with no quantities and no groups is one of each contract."""

    def __init__(
        self,
        book: Book,
        by: str | Sequence[str],
        quantity: str | None,
        multiplier: Any,
        *,
        or_each_row: bool = False,
    ) -> None:
        if not len(book):
            raise InputError(f"{book.name}: holds no contracts")
        self._book, has_shares = book, False
        self._titles: dict[str, str] = {}
        self._repeated: set[str] = set()
        self._fields = {"id"}
        for block in book.blocks():
            self._titles = {title.lower(): title for title, _ in block.others} | self._titles
            counts = Counter(title.lower() for title, _ in block.others)
            self._repeated |= {title for title, count in counts.items() if count > 1}
            self._fields |= block.fields.keys()
            has_shares |= any(block.market.get("share", ()))
        self._by = [self._column("by", name) for name in ([by] if isinstance(by, str) else by)]
        self._quantity = self._quantity_column(quantity, or_each_row and not self._by)
        self.total = Group("total", None, dict.fromkeys(self._by)) if self._quantity else None
        """None if each row stands alone."""
        self._multipliers = book.layout.title_of("multiplier")
        listed = has_shares or (book.layout.title_of("symbol") and not book.layout.is_native)
        if self._quantity and listed and multiplier is None and not self._multipliers:
            raise InputError(
                "multiplier: a listed contract is often for many shares; give --multiplier 100, "
                "or --multiplier 1"
            )
        self._multiplier = _Size(multiplier=1 if multiplier is None else multiplier).multiplier
        if self._quantity:
            for row in book:
                book.conventions.observe("number", [self._cell(row, self._quantity)])

    def windows(self, size: int, *, greeks: bool) -> Iterator[list[Position]]:
        """In the book's order. `greeks` overrules the rows' own."""
        positions = (self._position(row, greeks) for row in self._book)
        while window := list(islice(positions, size)):
            yield window

    def _column(self, option: str, name: str) -> str:
        """The book's own title for a column, or else the field that it holds."""
        wanted = str(name).strip().lower()
        if wanted in self._repeated:
            raise InputError(f"{option}: the book has several columns titled {quoted(wanted)}")
        if wanted in self._titles:
            return self._titles[wanted]
        if (named := field_named(wanted)) and named in self._fields:
            return named
        hint = suggestion(wanted, [*self._titles, *sorted(self._fields)])
        raise InputError(f"{option}: the book has no column {quoted(name)}{hint}")

    def _quantity_column(self, name: str | None, optional: bool) -> str | None:
        name = self._book.layout.title_of(_QUANTITY) if name is None else name
        if name is None and _QUANTITY not in self._titles:
            if optional:
                return None
            raise InputError(
                "quantity: no column has that title; name the one that says how many of each "
                "contract are held, with --quantity COLUMN"
            )
        title = self._column("quantity", _QUANTITY if name is None else name)
        if title.lower() not in self._titles:
            raise InputError(
                f"quantity: {title} is a field; if the column holds quantities, give --keep {title}"
            )
        return title

    def _cell(self, row: Row, title: str) -> Any:
        if title.lower() in self._titles:
            cell = next((c for t, c in row.carried.items() if t.lower() == title.lower()), None)
            if cell is None and (name := field_named(title)) in term_fields():
                return plain(row.record.get(str(name)))  # Some rows read it, and others carry it.
            return cell
        return row.id if title == "id" else plain(row.record.get(title))

    def _group(self, row: Row) -> Group:
        if not self.total:
            return Group("row", row.position, {"id": row.id})
        labels = {title: self._cell(row, title) for title in self._by}
        key = tuple(json.dumps(c) if isinstance(c, list | dict) else c for c in labels.values())
        return Group("group", key, labels) if labels else self.total

    def _held(self, row: Row) -> float:
        if not self._quantity:
            return 1.0
        held = self._number(row, self._quantity)
        if "share" in row.market:
            return held
        if self._multipliers and self._cell(row, self._multipliers) is not None:
            return held * self._number(row, self._multipliers)
        return held * self._multiplier

    def _number(self, row: Row, title: str) -> float:
        if (cell := self._cell(row, title)) is None:
            raise InputError(f"{title}: is blank, or not a finite number")
        try:
            return parse_number(self._book.conventions.read("number", cell, f"id {row.id}"))
        except ValueError as error:
            raise InputError(f"{title}: {error}") from None

    def _position(self, row: Row, greeks: bool) -> Position:
        request: Request | PricingError
        try:
            if row.error:
                raise InputError(row.error)
            quantity = self._held(row)
            request = parse_record(row.record | {"greeks": greeks}, self._book.fallback)
        except Exception as error:
            quantity, request = 0.0, as_row_error(error)
        return Position(row.id, self._group(row), quantity, request, row.warning)

"""A book's contracts once they are read: in blocks of columns, or as rows."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from gpu_lsmc.books.reading.raw import Titled

Cell = TypeVar("Cell")

REFUSED = object()
"""Takes the place of a cell that its row's error is about, and that is not carried."""


@dataclass
class Row:
    position: int
    """Counted from 0, over the book's contracts."""
    id: Any
    record: dict[str, Any]
    """The fields that the row gives, ready for `parse_record`."""
    carried: dict[str, Any]
    """The columns that are not fields."""
    error: str | None
    warning: str | None
    market: dict[str, Any]
    """Its quotes and the like, where the reader asked for them."""


@dataclass(frozen=True)
class Block:
    """Some rows, with a column for each part of `Row`. None is an empty cell."""

    positions: Sequence[int]
    ids: Sequence[Any]
    fields: dict[str, Sequence[Any]]
    others: Titled
    """The columns that are not fields."""
    errors: Sequence[str | None]
    warnings: Sequence[str | None]
    market: dict[str, Sequence[Any]]

    def __len__(self) -> int:
        return len(self.positions)

    def __iter__(self) -> Iterator[Row]:
        for row, position in enumerate(self.positions):
            carried = _titled((t, c[row]) for t, c in self.others if c[row] is not REFUSED)
            error, warning = self.errors[row], self.warnings[row]
            market = self.market_of(row)
            yield Row(position, self.ids[row], self.record(row), carried, error, warning, market)

    def record(self, row: int) -> dict[str, Any]:
        return {name: cells[row] for name, cells in self.fields.items() if cells[row] is not None}

    def market_of(self, row: int) -> dict[str, Any]:
        return {name: cells[row] for name, cells in self.market.items() if cells[row] is not None}

    def carried(self, rows: Sequence[int]) -> dict[str, list[Any]]:
        """The columns to carry for one row, or for several that have no error."""
        return _titled((t, pick(c, rows)) for t, c in self.others if c[rows[0]] is not REFUSED)

    def only(self, rows: Sequence[int]) -> "Block":
        return Block(
            pick(self.positions, rows),
            pick(self.ids, rows),
            {name: pick(cells, rows) for name, cells in self.fields.items()},
            [(title, pick(cells, rows)) for title, cells in self.others],
            pick(self.errors, rows),
            pick(self.warnings, rows),
            {name: pick(cells, rows) for name, cells in self.market.items()},
        )


def pick(cells: Sequence[Cell], rows: Iterable[int]) -> list[Cell]:
    return [cells[row] for row in rows]


def _titled(pairs: Iterable[tuple[str, Cell]]) -> dict[str, Cell]:
    titled: dict[str, Cell] = {}
    for title, cell in pairs:
        while title in titled:
            title += "_"
        titled[title] = cell
    return titled

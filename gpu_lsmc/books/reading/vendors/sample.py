"""Some of a book's rows, from which to tell what its columns hold."""

from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import UTC, date
from functools import cached_property
from itertools import islice
from typing import Any

from gpu_lsmc.base.times import day_of
from gpu_lsmc.books.reading.dates import date_readings
from gpu_lsmc.books.reading.numerals import rough_number
from gpu_lsmc.books.reading.raw import RawBlock
from gpu_lsmc.books.reading.vendors.values import is_blank, kind_of_cell, value_of

_MOST = 256
"""Rows, spread evenly through the book."""
_EACH = 8
"""Further rows for each column, in which it is filled."""
_LONGEST = 100
"""Characters kept of a cell."""


class Sample:
    def __init__(self, decimal: str | None, date_order: str | None) -> None:
        self._decimal, self._order = decimal or "point", date_order or "mdy"
        self.titles: dict[str, None] = {}
        self._spread: dict[int, dict[str, Any]] = {}
        self._filled: dict[int, dict[str, Any]] = {}
        self._counts: Counter[str] = Counter()
        self._stride = 1

    def add(self, raw: RawBlock) -> None:
        def take(rows: Iterable[int]) -> dict[int, dict[str, Any]]:
            return {raw.positions[k]: {t: _short(c[k]) for t, c in raw.columns} for k in rows}

        while raw.positions[-1] >= _MOST * self._stride:
            self._stride *= 3  # Odd, as calls and puts may alternate.
            self._spread = {p: row for p, row in self._spread.items() if p % self._stride == 0}
        self._spread |= take(k for k, p in enumerate(raw.positions) if p % self._stride == 0)
        for title, cells in raw.columns:
            self.titles[title] = None
            filled = (k for k, cell in enumerate(cells) if not is_blank(cell))
            rows = list(islice(filled, _EACH - self._counts[title]))
            self._counts[title] += len(rows)
            self._filled |= take(k for k in rows if raw.positions[k] not in self._filled)

    @cached_property
    def _rows(self) -> list[dict[str, Any]]:
        return list((self._filled | self._spread).values())

    def __len__(self) -> int:
        return len(self._rows)

    def cells(self, title: str) -> list[Any]:
        """Those that are not blank."""
        return [cell for row in self._rows if not is_blank(cell := row.get(title))]

    def texts(self, title: str) -> list[str]:
        """For each row."""
        return [str(row.get(title)).strip() for row in self._rows]

    def mostly(self, title: str, holds: Callable[[Any], object]) -> bool:
        cells = self.cells(title)
        return 2 * sum(bool(holds(cell)) for cell in cells) > len(cells)

    def value(self, role: str, unit: str | None, cell: Any) -> Any:
        """None if it has none. Where a cell has two readings, this is either."""
        if isinstance(cell, str) and not cell.strip().endswith("%"):
            if (kind := kind_of_cell(role)) == "date" and (readings := date_readings(cell.strip())):
                cell = readings.get(self._order) or readings.popitem()[1]
            elif kind == "number" and (number := rough_number(cell, self._decimal)) is not None:
                cell = number
        with suppress(ValueError, ArithmeticError):
            return None if is_blank(cell) else value_of(role, unit, cell)
        return None

    def column(self, role: str, title: str, unit: str | None = None) -> list[Any]:
        """A value or None for each row."""
        return [self.value(role, unit, row.get(title)) for row in self._rows]

    def latest_day(self, title: str) -> date | None:
        """In UTC, where every exchange's hours fall within its own date."""
        moments = filter(None, self.column("last_trade", title))
        in_utc = (m.astimezone(UTC) if getattr(m, "tzinfo", None) else m for m in moments)
        return max(map(day_of, in_utc), default=None)

    def plain_numbers(self, title: str) -> list[float]:
        """The cells that are numbers, with no unit of their own."""
        cells = (cell for cell in self.cells(title) if not str(cell).strip().endswith("%"))
        return [x for cell in cells if (x := rough_number(cell, self._decimal)) is not None]


def _short(cell: Any) -> Any:
    if isinstance(cell, list | dict):
        return "[...]"
    return cell[:_LONGEST] if isinstance(cell, str) else cell

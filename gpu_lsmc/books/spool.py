"""Result rows on disk, which arrive in any order and leave in the book's."""

import json
import pickle
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from gpu_lsmc.base.files import StorageError
from gpu_lsmc.books.ordering import in_order

FORMAT_VERSION = 1
"""Of the result columns. It changes when one is removed or changes its meaning."""

_WHEN_EMPTY = ("id", "status", "price", "stderr", "error", "warnings")

Cells = dict[str, Any]
Columns = dict[str, list[Any]]


def as_columns(cells: Mapping[str, Any], rows: int = 1) -> Columns:
    return {name: [value] * rows for name, value in cells.items()}


def as_rows(columns: Columns, count: int, blank: Cells | None = None) -> list[Cells]:
    """Copies of `blank`, filled in, which is quicker than making each dict from its pairs."""
    blank = blank or dict.fromkeys(columns)
    rows = [blank.copy() for _ in range(count)]
    for name, cells in columns.items():
        for row, cell in zip(rows, cells, strict=True):
            row[name] = cell
    return rows


class Spool(AbstractContextManager["Spool"]):
    """Rows differ in their columns, so no header can be written until the last is known."""

    def __init__(self) -> None:
        # With no name, SQLite keeps a few pages in memory and the rest in a file already unlinked.
        self._db = sqlite3.connect("")
        self._db.execute("CREATE TABLE parts (first INTEGER PRIMARY KEY, part BLOB)")
        self._first_seen: dict[tuple[tuple[str, ...], tuple[str, ...]], int] = {}
        self._length = 0
        self.failed = 0

    def __exit__(self, *exception: object) -> None:
        self._db.close()

    def __len__(self) -> int:
        return self._length

    def add(self, position: int, result: Mapping[str, Any], carried: Mapping[str, Any]) -> None:
        """Keep a row, as strict JSON would. `carried` holds the book's own columns."""
        result, carried = json.loads(json.dumps([result, carried], allow_nan=False))
        self.extend([position], as_columns(result), as_columns(carried))

    def extend(self, positions: Sequence[int], results: Columns, carried: Columns) -> None:
        """Keep rows whose positions rise, and whose cells are `plain` already."""
        shape, first = (tuple(results), tuple(carried)), positions[0]
        self._first_seen[shape] = min(first, self._first_seen.get(shape, first))
        with _scratch_space():
            part = pickle.dumps((positions, results, carried))
            self._db.execute("INSERT INTO parts VALUES (?, ?)", (first, part))
        self._length += len(positions)
        self.failed += results.get("status", []).count("error")

    def entries(self) -> Iterator[tuple[int, Cells, Cells]]:
        """Each row's position, results and carried cells, in order of position."""
        return in_order(
            (p, zip(p, as_rows(results, len(p)), as_rows(carried, len(p)), strict=True))
            for p, results, carried in self._parts()
        )

    def _parts(self) -> Iterator[tuple[Sequence[int], Columns, Columns]]:
        with _scratch_space():
            for (part,) in self._db.execute("SELECT part FROM parts ORDER BY first"):
                yield pickle.loads(part)

    def layout(self) -> tuple[list[str], dict[str, str]]:
        """The results' columns, and the column for each title that is carried from the book."""
        own: list[str] = []
        titles: dict[str, None] = {}
        for names, carried in sorted(self._first_seen, key=self._first_seen.__getitem__):
            titles |= dict.fromkeys(carried)
            after = 0
            for name in names:  # A new column goes beside its neighbour in the row that has it.
                if name not in own:
                    own.insert(after, name)
                after = own.index(name) + 1
        own = own or list(_WHEN_EMPTY)
        reserved = {*own, "format_version"}
        renamed: dict[str, str] = {}
        for title in titles:
            name = title
            while name.lower() in reserved or (name != title and name in titles):
                name = f"book_{name}"
            renamed[title] = name
        return own, renamed

    def columns(self) -> list[str]:
        own, carried = self.layout()
        return [*own, *carried.values(), "format_version"]

    def __iter__(self) -> Iterator[Cells]:
        """The rows in order, each with every column."""
        own, renamed = self.layout()
        blank = dict.fromkeys([*own, *renamed.values()]) | {"format_version": FORMAT_VERSION}
        return in_order(
            (p, as_rows(results | {renamed[t]: c for t, c in carried.items()}, len(p), blank))
            for p, results, carried in self._parts()
        )


@contextmanager
def _scratch_space() -> Iterator[None]:
    try:
        yield
    except sqlite3.OperationalError as error:
        raise StorageError(f"cannot keep the results in TMPDIR: {error}") from None

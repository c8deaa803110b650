"""Result rows on disk, which arrive in any order and leave in the book's."""

import json
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from gpu_lsmc.base.files import StorageError

FORMAT_VERSION = 1
"""Of the result columns. It changes when one is removed or changes its meaning."""

_WHEN_EMPTY = ("id", "status", "price", "stderr", "error", "warnings")

Cells = dict[str, Any]


class Spool(AbstractContextManager["Spool"]):
    """Rows differ in their columns, so no header can be written until the last is known."""

    def __init__(self) -> None:
        # With no name, SQLite keeps a few pages in memory and the rest in a file already unlinked.
        self._db = sqlite3.connect("")
        self._db.execute("CREATE TABLE rows (position INTEGER PRIMARY KEY, row TEXT)")
        self._first_seen: dict[tuple[tuple[str, ...], tuple[str, ...]], int] = {}
        self._length = 0
        self.failed = 0

    def __exit__(self, *exception: object) -> None:
        self._db.close()

    def __len__(self) -> int:
        return self._length

    def add(self, position: int, result: Mapping[str, Any], carried: Mapping[str, Any]) -> None:
        """Keep a row of plain values. `carried` holds the book's own columns."""
        shape = (tuple(result), tuple(carried))
        self._first_seen[shape] = min(position, self._first_seen.get(shape, position))
        with _scratch_space():
            row = json.dumps([result, carried], allow_nan=False)
            self._db.execute("INSERT INTO rows VALUES (?, ?)", (position, row))
        self._length += 1
        self.failed += result.get("status") == "error"

    def entries(self) -> Iterator[tuple[int, Cells, Cells]]:
        """What `add` was given, in order of position."""
        with _scratch_space():
            for position, row in self._db.execute("SELECT * FROM rows ORDER BY position"):
                result, carried = json.loads(row)
                yield position, result, carried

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
        for _, result, carried in self.entries():
            yield {
                **{name: result.get(name) for name in own},
                **{name: carried.get(title) for title, name in renamed.items()},
                "format_version": FORMAT_VERSION,
            }


@contextmanager
def _scratch_space() -> Iterator[None]:
    try:
        yield
    except sqlite3.OperationalError as error:
        raise StorageError(f"cannot keep the results in TMPDIR: {error}") from None

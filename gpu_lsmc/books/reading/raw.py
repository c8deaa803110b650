"""A book's cells as they were saved, in blocks of columns."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from operator import itemgetter
from typing import Any, TextIO

BLOCK_ROWS = 4096
BLOCK_BYTES = 2**22
"""Of a text file, where one row may hold a large matrix."""

_ROWS_BETWEEN_LOOKS = 16

Titled = Sequence[tuple[str, Sequence[Any]]]
"""(title, cells) for each column. A title may come twice."""

Header = tuple[Any, ...]
RawRow = tuple[Header, int, Sequence[Any], str | None, str | None]
"""Titles, number, cells, error and warning. Making an object would cost more than reading does."""


@dataclass(frozen=True)
class RawBlock:
    """Of up to `BLOCK_ROWS` neighbouring rows, those that have the same titles."""

    positions: Sequence[int]
    columns: Titled
    unit: str
    """What `numbers` count: line or row."""
    numbers: Sequence[int]
    errors: Sequence[str | None]
    warnings: Sequence[str | None]

    def __len__(self) -> int:
        return len(self.numbers)

    def place(self, row: int) -> str:
        """Where a person would find the row, such as "line 7"."""
        return f"{self.unit} {self.numbers[row]}"


def by_titles(titles: Iterable[Header]) -> dict[Header, list[int]]:
    """Which rows have each set of titles, in order of the first."""
    rows = defaultdict(list)
    for row, own in enumerate(titles):
        rows[own].append(row)
    return rows


def gather(rows: Iterable[RawRow], unit: str, file: TextIO | None = None) -> Iterator[RawBlock]:
    """`file` is the text that the rows are read from."""
    rows, first = iter(rows), 0
    while part := _next_rows(rows, file.buffer.tell if file else lambda: 0):
        for titles, alike in by_titles(map(itemgetter(0), part)).items():
            _, numbers, cells, errors, warnings = zip(*map(part.__getitem__, alike), strict=True)
            columns = list(zip(titles, zip(*cells, strict=True), strict=True))
            yield RawBlock([first + row for row in alike], columns, unit, numbers, errors, warnings)
        first += len(part)


def _next_rows(rows: Iterator[RawRow], bytes_read: Callable[[], int]) -> list[RawRow]:
    block: list[RawRow] = []
    rows, limit = islice(rows, BLOCK_ROWS), bytes_read() + BLOCK_BYTES
    while bytes_read() < limit and (more := list(islice(rows, _ROWS_BETWEEN_LOOKS))):
        block += more
    return block

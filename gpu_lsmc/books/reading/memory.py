"""Books that are already in memory: records and pandas DataFrames."""

import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from gpu_lsmc.base.fields import quoted
from gpu_lsmc.books.reading.raw import BLOCK_ROWS, RawBlock, Titled, by_titles
from gpu_lsmc.books.reading.source import BookError, Source


def is_frame(book: object) -> bool:
    # Whoever has a DataFrame has imported pandas.
    return "pandas" in sys.modules and isinstance(book, sys.modules["pandas"].DataFrame)


def memory_source(book: Any) -> Source:
    if isinstance(book, bytes) or not isinstance(book, Iterable):
        raise BookError(f"must be a path, records or a DataFrame, not {type(book).__name__}")
    blocks = list(_frame_blocks(book) if is_frame(book) else _record_blocks(book))
    return Source(lambda: blocks)


def _record_blocks(book: Iterable[Any]) -> Iterator[RawBlock]:
    records: list[Any] = [book] if isinstance(book, Mapping) else list(book)
    if set(map(type, records)) != {dict}:
        for number, record in enumerate(records, 1):
            if not isinstance(record, Mapping):
                raise BookError(f"row {number}: a contract must be a mapping, not {quoted(record)}")
    for first in range(0, len(records), BLOCK_ROWS):
        part = records[first : first + BLOCK_ROWS]
        for titles, rows in by_titles(map(tuple, part)).items():
            alike = [part[row] for row in rows]
            columns = [(str(title), [record[title] for record in alike]) for title in titles]
            yield _block([first + row for row in rows], columns)


def _frame_blocks(frame: Any) -> Iterator[RawBlock]:
    # pandas spells an empty cell NaN, NaT or NA.
    cells = frame.astype(object).where(frame.notna(), None).to_numpy()
    for first in range(0, len(cells), BLOCK_ROWS):
        part = cells[first : first + BLOCK_ROWS]
        columns = list(zip(map(str, frame.columns), part.T.tolist(), strict=True))
        yield _block(range(first, first + len(part)), columns)


def _block(positions: Sequence[int], columns: Titled) -> RawBlock:
    none = [None] * len(positions)
    return RawBlock(positions, columns, "row", [p + 1 for p in positions], none, none)

"""Books that are already in memory: records and pandas DataFrames."""

import sys
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from gpu_lsmc.base.fields import quoted
from gpu_lsmc.books.reading.source import BookError, RawRow, Source


def is_frame(book: object) -> bool:
    # Whoever has a DataFrame has imported pandas.
    return "pandas" in sys.modules and isinstance(book, sys.modules["pandas"].DataFrame)


def memory_source(book: Any) -> Source:
    if is_frame(book):
        return Source(lambda: _frame_rows(book))
    if isinstance(book, bytes) or not isinstance(book, Iterable):
        raise BookError(f"must be a path, records or a DataFrame, not {type(book).__name__}")
    records = [book] if isinstance(book, Mapping) else list(book)
    return Source(lambda: _record_rows(records))


def _record_rows(records: list[Any]) -> Iterator[RawRow]:
    for number, record in enumerate(records, 1):
        if not isinstance(record, Mapping):
            raise BookError(f"row {number}: a contract must be a mapping, not {quoted(record)}")
        yield RawRow(f"row {number}", [(str(title), cell) for title, cell in record.items()])


def _frame_rows(frame: Any) -> Iterator[RawRow]:
    titles = [str(title) for title in frame.columns]
    # pandas spells an empty cell NaN, NaT or NA.
    cells = frame.astype(object).where(frame.notna(), None)
    for number, row in enumerate(cells.to_numpy(), 1):
        yield RawRow(f"row {number}", list(zip(titles, row, strict=True)))

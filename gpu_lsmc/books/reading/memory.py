"""Books that are already in memory: records and the DataFrames of pandas and Polars."""

import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from types import NoneType
from typing import Any

from gpu_lsmc.base.fields import quoted
from gpu_lsmc.books.reading.raw import BLOCK_ROWS, RawBlock, Titled, by_titles
from gpu_lsmc.books.reading.source import BookError, Source


def is_frame(book: object, *libraries: str) -> bool:
    # Whoever has a DataFrame has imported its library.
    found = (sys.modules[name] for name in libraries or ("pandas", "polars") if name in sys.modules)
    return any(isinstance(book, library.DataFrame) for library in found)


def like(book: Any, rows: list[dict[str, Any]], rows_a_line: int | None = None) -> Any:
    """The rows as a frame of the book's library, if it is one. Given `rows_a_line`, they are the
    book's own, and take its index."""
    if is_frame(book, "pandas"):
        return type(book)(rows, index=book.index.repeat(rows_a_line) if rows_a_line else None)
    if not is_frame(book):
        return rows
    columns = {name: [row[name] for row in rows] for name in next(iter(rows), ())}
    return type(book)([_series(name, cells) for name, cells in columns.items()])


def _series(name: str, cells: list[Any]) -> Any:
    """Left to itself, Polars would turn the cells that do not fit the first into nulls."""
    polars, kinds = sys.modules["polars"], set(map(type, cells)) - {NoneType}
    if kinds == {int} and name == "seed":
        return polars.Series(name, cells, polars.UInt64)
    try:
        return polars.Series(name, cells, polars.Float64 if kinds == {int, float} else None)
    except (TypeError, OverflowError, polars.exceptions.PolarsError):
        return polars.Series(name, cells, polars.Object)


def memory_source(book: Any) -> Source:
    if "polars" in sys.modules and isinstance(book, sys.modules["polars"].LazyFrame):
        raise BookError("is a LazyFrame; collect() it first")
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
    if is_frame(frame, "pandas"):  # It spells an empty cell NaN, NaT or NA.
        cells = frame.astype(object).where(frame.notna(), None).to_numpy().T.tolist()
    else:
        cells = [column.to_list() for column in frame.fill_nan(None)]
    for first in range(0, len(frame), BLOCK_ROWS):
        rows = range(len(frame))[first : first + BLOCK_ROWS]
        parts = (column[first : first + BLOCK_ROWS] for column in cells)
        yield _block(rows, list(zip(map(str, frame.columns), parts, strict=True)))


def _block(positions: Sequence[int], columns: Titled) -> RawBlock:
    none = [None] * len(positions)
    return RawBlock(positions, columns, "row", [p + 1 for p in positions], none, none)

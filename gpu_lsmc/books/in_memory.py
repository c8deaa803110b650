"""What the Python entry points share: a book goes in, and its rows come back in memory."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any

from gpu_lsmc.books.fallback import check_fallback
from gpu_lsmc.books.reading.book import Book, open_book
from gpu_lsmc.books.reading.memory import is_frame
from gpu_lsmc.books.reading.source import ReadOptions
from gpu_lsmc.books.spool import Spool
from gpu_lsmc.engines.records import Record


def collect(
    book: Any, arguments: Mapping[str, Any], work: Callable[[Book, Record, Spool], object]
) -> Any:
    """The rows that `work` spools. Of `arguments`, what is not a `ReadOptions` fills the book."""
    fields = dict(arguments)
    reading = {f.name: fields.pop(f.name, f.default) for f in dataclasses.fields(ReadOptions)}
    keep = reading.pop("keep")
    check_fallback(fields)
    options = ReadOptions(**reading, keep=(keep,) if isinstance(keep, str) else tuple(keep))
    with open_book(book, options) as rows, Spool() as spool:
        work(rows, fields, spool)
        return shaped_like(book, list(spool))


def shaped_like(book: Any, results: list[dict[str, Any]]) -> Any:
    return type(book)(results, index=book.index) if is_frame(book) else results

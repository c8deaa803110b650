"""What the Python entry points share: a book goes in, and its rows come back in memory."""

from collections.abc import Callable, Collection
from typing import Any

from gpu_lsmc.books.reading.book import Book, open_book
from gpu_lsmc.books.reading.memory import like
from gpu_lsmc.books.reading.source import ReadOptions
from gpu_lsmc.books.spool import Spool
from gpu_lsmc.engines.records import Record


def collect(
    book: Any,
    reading: ReadOptions,
    fields: Record,
    work: Callable[[Book, Spool], object],
    wanted: Collection[str] | None = None,
) -> Any:
    """The rows that `work` spools, as a DataFrame if the book is one."""
    with open_book(book, reading, fields, wanted) as contracts, Spool() as spool:
        work(contracts, spool)
        return like(book, list(spool), contracts.rows_a_line)

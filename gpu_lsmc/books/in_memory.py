"""What the Python entry points share: a book goes in, and its rows come back in memory."""

from collections.abc import Callable
from typing import Any

from gpu_lsmc.books.reading.book import Book, open_book
from gpu_lsmc.books.reading.memory import is_frame
from gpu_lsmc.books.reading.source import ReadOptions
from gpu_lsmc.books.spool import Spool


def collect(book: Any, reading: ReadOptions, work: Callable[[Book, Spool], object]) -> Any:
    """The rows that `work` spools, as a DataFrame if the book is one."""
    with open_book(book, reading) as contracts, Spool() as spool:
        work(contracts, spool)
        rows = list(spool)
    return type(book)(rows, index=book.index) if is_frame(book) else rows

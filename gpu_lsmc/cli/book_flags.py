"""The argument that names a book, and the flags that say how to read it."""

import argparse
from contextlib import AbstractContextManager
from dataclasses import fields
from pathlib import Path

from gpu_lsmc.books.reading.book import STANDARD_INPUT, Book, open_book
from gpu_lsmc.books.reading.source import CHOICES, ReadOptions
from gpu_lsmc.engines.records import Record


def add_book_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "book",
        nargs="?",
        metavar="BOOK",
        help="CSV, TSV, JSON, JSON Lines, xlsx or Parquet; - reads standard input.",
    )
    add = parser.add_argument_group("reading a book").add_argument
    add("--decimal", choices=CHOICES["decimal"], help="The decimal mark, if no cell shows it.")
    add("--date-order", choices=CHOICES["date_order"], help="How to read 03/04/2027.")
    add("--encoding", metavar="NAME", help="The text's encoding, such as cp1250.")
    add("--sheet", metavar="NAME", help="The worksheet that holds the book.")
    add(
        "--keep",
        action="append",
        default=[],
        metavar="COLUMN",
        help="Carry a column to the results although it looks like a field. May be repeated.",
    )


def book_from(args: argparse.Namespace, otherwise: Record) -> AbstractContextManager[Book]:
    """The book that was named, or else one of the single row `otherwise`."""
    options = ReadOptions(
        **{field.name: getattr(args, field.name) for field in fields(ReadOptions)}
    )
    return open_book([otherwise] if args.book is None else args.book, options)


def book_files(args: argparse.Namespace) -> list[Path]:
    """The files that no output may replace."""
    if args.book is None:
        return []
    return [Path("/dev/stdin" if args.book == STANDARD_INPUT else args.book).expanduser()]

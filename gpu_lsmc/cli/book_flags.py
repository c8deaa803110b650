"""The argument that names a book, and the flags that say how to read it."""

import argparse
from collections.abc import Collection
from contextlib import AbstractContextManager
from dataclasses import fields
from pathlib import Path

from gpu_lsmc.base.errors import InputError
from gpu_lsmc.books.reading.book import STANDARD_INPUT, Book, open_book
from gpu_lsmc.books.reading.source import CHOICES, ReadOptions
from gpu_lsmc.cli.output import Output
from gpu_lsmc.engines.records import Record
from gpu_lsmc.tools.figures import check_plot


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
        "--column",
        action="append",
        default=[],
        metavar="FIELD=NAME",
        help="Read this column as that field, or as bid, ask or quote. May be repeated.",
    )
    add(
        "--unit",
        action="append",
        default=[],
        metavar="FIELD=UNIT",
        help="Such as maturity=days, vol=percent, strike=thousandths or quote=spot.",
    )
    add(
        "--keep",
        action="append",
        default=[],
        metavar="COLUMN",
        help="Carry a column to the results although it looks like a field. May be repeated.",
    )


def book_from(
    args: argparse.Namespace,
    given: Record,
    otherwise: Record,
    wanted: Collection[str] | None = None,
) -> AbstractContextManager[Book]:
    """The book that was named, or else one of the single row `otherwise`. `given` are the fields
    that were given as flags."""
    options = ReadOptions(
        **{field.name: getattr(args, field.name) for field in fields(ReadOptions)}
    )
    return open_book([otherwise] if args.book is None else args.book, options, given, wanted)


def book_files(args: argparse.Namespace) -> list[Path]:
    """The files that no output may replace."""
    if args.book is None:
        return []
    return [Path("/dev/stdin" if args.book == STANDARD_INPUT else args.book).expanduser()]


def plot_from(args: argparse.Namespace, output: Output) -> Path | None:
    """Where --plot goes. Call it before the work."""
    if args.plot is None:
        return None
    check_plot(plot := Path(args.plot).expanduser(), book_files(args))
    if output.path and plot.resolve() == output.path.resolve():
        raise InputError(f"plot: {plot} is needed for the results")
    return plot

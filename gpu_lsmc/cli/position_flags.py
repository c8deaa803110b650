"""The flags that make a book's rows positions, and the run that totals them."""

import argparse
from collections.abc import Callable

from gpu_lsmc.books.reading.book import Book
from gpu_lsmc.cli.book_flags import add_book_flags, book_files
from gpu_lsmc.cli.output import add_output_flags, output_from, summarise
from gpu_lsmc.cli.progress import show_progress
from gpu_lsmc.cli.record_flags import add_record_flags
from gpu_lsmc.contracts.request import Progress
from gpu_lsmc.tools.risk.report import Report, open_report


def add_position_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("positions").add_argument
    add(
        "--by",
        action="append",
        default=[],
        metavar="COLUMN",
        help="Give a total for each value of this column. May be repeated.",
    )
    add("--quantity", metavar="COLUMN", help="How many of each are held; by default, quantity.")
    add("--multiplier", metavar="X", help="Units of the underlying in one contract, such as 100.")
    add_record_flags(parser, without={"greeks"})
    add_book_flags(parser)
    add_output_flags(parser)


def write_totals(
    args: argparse.Namespace, book: Book, work: Callable[[Report, Progress], None]
) -> int:
    """Returns the exit code."""
    output = output_from(args, book_files(args))
    with open_report() as report:
        with show_progress(len(book), quiet=args.quiet) as progress:
            work(report, progress)
        output.write(report.totals)
        return summarise(report.messages)

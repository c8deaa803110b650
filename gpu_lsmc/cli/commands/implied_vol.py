"""Find the volatility at which each option of a chain is worth its quote.

  gpu-lsmc implied-vol chain.csv --spot 100 --rate 0.05
  gpu-lsmc implied-vol --quote 4.49 --type put --spot 36 --strike 40 --rate 0.06 --maturity 1

The quote is the book's quote column, or else the middle of its bid and ask columns.
The engine is tree, or closed_form for a European. An approximation such as
--engine chung_shih --extended solves a whole chain at once: far faster, and less accurate.
"""

import argparse

from gpu_lsmc.base.errors import InputError
from gpu_lsmc.books.spool import Spool
from gpu_lsmc.cli.book_flags import add_book_flags, book_files, book_from
from gpu_lsmc.cli.output import add_output_flags, output_from, summarise
from gpu_lsmc.cli.parser import Parser
from gpu_lsmc.cli.progress import show_progress
from gpu_lsmc.cli.record_flags import add_record_flags, record_from
from gpu_lsmc.lsmc.method import LSMC


def configure(parser: Parser) -> None:
    parser.usage = "%(prog)s [BOOK] [-o FILE] [--FIELD VALUE ...]"
    parser.add_argument("--quote", metavar="X", help="The price of a contract given by flags.")
    add_record_flags(parser, without={"vol", *LSMC.model_fields} - {"engine", "steps", "greeks"})
    add_book_flags(parser)
    add_output_flags(parser)


def run(args: argparse.Namespace) -> int:
    from gpu_lsmc.tools.chains.book import imply_book

    if (args.book is None) == (args.quote is None):
        raise InputError("name a book of quotes, or give one contract as flags with --quote")
    fields = record_from(args)
    with book_from(args, fields | {"quote": args.quote}) as book, Spool() as rows:
        output = output_from(args, book_files(args), len(book))
        with show_progress(len(book), "solving", args.quiet) as progress:
            imply_book(book, fields, rows, progress)
        output.write(rows)
        return summarise(rows)

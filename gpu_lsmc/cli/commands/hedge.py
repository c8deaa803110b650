"""Measure how well an analytic engine's delta hedges an option, on simulated paths.

  gpu-lsmc hedge --type put --spot 100 --strike 100 --vol 0.4 --rate 0.05 --maturity 1 \\
      --engine ju_zhong --rebalances 12
  gpu-lsmc hedge book.csv --drift 0.07 -o hedging.csv

The option is sold at the engine's price. The error is the hedge less the payoff, on the day of
exercise or expiry. Rows with the same market and seed see the same paths.
"""

import argparse

from gpu_lsmc.base.errors import InputError, PricingError
from gpu_lsmc.books.spool import Cells, Spool
from gpu_lsmc.cli.book_flags import add_book_flags, book_files, book_from
from gpu_lsmc.cli.output import add_output_flags, output_from, summarise
from gpu_lsmc.cli.parser import Parser
from gpu_lsmc.cli.progress import show_progress
from gpu_lsmc.cli.record_flags import add_record_flags, record_from
from gpu_lsmc.engines.records import parse_record
from gpu_lsmc.lsmc.method import LSMC

_STUDY = {
    "rebalances": ("N", "Equally spaced dates on which the hedge is set, today first; default 12."),
    "paths": ("N", "Simulated paths; default 1000."),
    "seed": ("N", "Default 0."),
    "drift": ("X", "Each price's real growth a year; by default the rate less the yield."),
}


def configure(parser: Parser) -> None:
    parser.usage = "%(prog)s [BOOK] [-o FILE] [--FIELD VALUE ...]"
    add = parser.add_argument_group("the study").add_argument
    for name, (metavar, text) in _STUDY.items():
        add(f"--{name}", metavar=metavar, help=text)
    add_record_flags(
        parser, without={"greeks", *_STUDY, *LSMC.model_fields} - {"engine", "steps", "backend"}
    )
    add_book_flags(parser)
    add_output_flags(parser)


def run(args: argparse.Namespace) -> int:
    from gpu_lsmc.tools.chains.hedging import Hedging, hedge_request

    study = Hedging(**{n: value for n in _STUDY if (value := getattr(args, n)) is not None})
    fields = record_from(args)
    if args.book is None and not fields:
        raise InputError("name a book, or give a contract as flags; see gpu-lsmc hedge --help")
    if args.book is None:
        parse_record(fields)
    with book_from(args, fields, {"id": 1}) as book, Spool() as rows:
        output = output_from(args, book_files(args), len(book))
        with show_progress(len(book), "hedging", args.quiet) as progress:
            for row in book:
                cells: Cells
                try:
                    if row.error:
                        raise InputError(row.error)
                    cells = {"status": "ok"} | hedge_request(
                        parse_record(row.record, book.fallback), study
                    )
                except PricingError as error:
                    cells = {"status": "error", "error": str(error)}
                if row.warning:
                    cells["warnings"] = [row.warning, *cells.get("warnings", ())]
                rows.add(row.position, {"id": row.id, **cells}, row.carried)
                progress(1)
        output.write(rows)
        return summarise(rows)

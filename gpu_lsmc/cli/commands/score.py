"""Score a book's results against the market's bids and asks.

  gpu-lsmc price chain.csv --engine tree -o results.csv
  gpu-lsmc score results.csv

It reads the results of gpu-lsmc price, which carries a book's bid and ask columns to them.
mve and rmsve are the mean and root mean square of the price less the middle of the spread.
fiba is the share of prices within the spread. moe and rmsoe are the mean and root mean square of
the error outside it, and mroe is the mean of that error over the middle.
"""

import argparse

from gpu_lsmc.base.errors import InputError
from gpu_lsmc.books.spool import Spool
from gpu_lsmc.cli.book_flags import add_book_flags, book_files, book_from
from gpu_lsmc.cli.messages import say
from gpu_lsmc.cli.output import add_output_flags, output_from
from gpu_lsmc.cli.parser import Parser
from gpu_lsmc.engines.records import field_specs
from gpu_lsmc.tools.chains.api import score_prices
from gpu_lsmc.tools.chains.quotes import check_spread

_NEEDED = ("price", "bid", "ask")
_FOR_COINS = ("spot", "strike")
"""A symbol, which is read for its strike, may show that quotes are in units of the spot."""


def configure(parser: Parser) -> None:
    parser.usage = "%(prog)s RESULTS [-o FILE]"
    add_book_flags(parser)
    add_output_flags(parser)


def run(args: argparse.Namespace) -> int:
    if args.book is None:
        raise InputError("name a file of results with the columns price, bid and ask")
    output = output_from(args, book_files(args))
    args.keep = [*args.keep, *field_specs()]  # No contract is read here.
    scored, faults = [], []
    with book_from(args, {}, {}, {*_NEEDED, *_FOR_COINS}) as book:
        for row in book:
            try:
                if row.error:
                    raise InputError(row.error)
                check_spread(row.market)
                scored.append([row.market[name] for name in _NEEDED])
            except KeyError as error:
                faults.append(f"id {row.id}: {error.args[0]}: is missing")
            except InputError as error:
                faults.append(f"id {row.id}: {error}")
    if not scored:
        raise InputError("; ".join([f"{book.name}: has no row to score", *faults[:1]]))
    with Spool() as rows:
        counts = {"scored": len(scored), "left_out": len(faults)}
        rows.add(0, counts | score_prices(*zip(*scored, strict=True)), {})
        output.write(rows)
    for fault in faults[:10]:
        say(f"error: {fault}")
    return int(bool(faults))

"""Revalue a book or one contract under shocks to its spots and volatilities.

  gpu-lsmc ladder positions.csv --spot-shocks -10%,0,10% --vol-shocks -5%,0,5% --by desk
  gpu-lsmc ladder --spot-shocks -10%,10% --type put --spot 36 --strike 40 --vol 0.2 \\
      --rate 0.06 --maturity 1

Every shocked run draws the unshocked run's random numbers.
A book with no quantity column and no --by is given row by row.
"""

import argparse
from functools import partial

from gpu_lsmc.base.errors import InputError
from gpu_lsmc.cli.book_flags import book_from
from gpu_lsmc.cli.parser import Parser
from gpu_lsmc.cli.position_flags import add_position_flags, write_totals
from gpu_lsmc.cli.record_flags import record_from
from gpu_lsmc.engines.records import parse_record
from gpu_lsmc.tools.risk.ladder import total_ladder
from gpu_lsmc.tools.risk.positions import Positions
from gpu_lsmc.tools.risk.shocks import shock_pairs


def configure(parser: Parser) -> None:
    parser.usage = "%(prog)s [BOOK] [--spot-shocks X,X] [--vol-shocks X,X] [--FIELD VALUE ...]"
    add = parser.add_argument_group("shocks").add_argument
    add("--spot-shocks", metavar="X,X", help="Relative moves of every spot: -10%% takes 50 to 45.")
    add("--vol-shocks", metavar="X,X", help="Added to every volatility: 5%% takes 0.2 to 0.25.")
    add_position_flags(parser)


def run(args: argparse.Namespace) -> int:
    fallback = record_from(args)
    if args.book is None and not fallback:
        raise InputError("name a book, or give a contract as flags; see gpu-lsmc ladder --help")
    if args.book is None:
        parse_record(fallback)
    shocks = shock_pairs(args.spot_shocks, args.vol_shocks)
    with book_from(args, fallback, {"id": None}) as book:
        positions = Positions(book, args.by, args.quantity, args.multiplier, or_each_row=True)
        return write_totals(args, book, partial(total_ladder, positions, shocks))

"""Total a book's values and Greeks, times its quantities, by any column.

  gpu-lsmc risk positions.csv --by desk
  gpu-lsmc risk positions.csv --by desk --by ticker --quantity lots -o risk.xlsx

A flag fills its field in the rows that leave it empty and can use it.
A total that a failed row belongs to is marked incomplete, and has no numbers.
"""

import argparse
from functools import partial

from gpu_lsmc.base.errors import InputError
from gpu_lsmc.cli.book_flags import book_from
from gpu_lsmc.cli.parser import Parser
from gpu_lsmc.cli.position_flags import add_position_flags, write_totals
from gpu_lsmc.cli.record_flags import record_from
from gpu_lsmc.tools.risk.greeks import total_greeks
from gpu_lsmc.tools.risk.positions import Positions


def configure(parser: Parser) -> None:
    parser.usage = "%(prog)s BOOK [--by COLUMN ...] [-o FILE] [--FIELD VALUE ...]"
    add_position_flags(parser)


def run(args: argparse.Namespace) -> int:
    if args.book is None:
        raise InputError("name a book; for one contract's Greeks, use gpu-lsmc price --greeks")
    with book_from(args, record_from(args), {}) as book:
        positions = Positions(book, args.by, args.quantity, args.multiplier)
        return write_totals(args, book, partial(total_greeks, positions))

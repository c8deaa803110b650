"""Join the shards of a book into its results.

  gpu-lsmc merge part-*.shard -o results.csv

The files must be all the shards that gpu-lsmc price --shard wrote for one book and set of flags.
"""

import argparse
from pathlib import Path

from gpu_lsmc.books.shards import merge_shards
from gpu_lsmc.books.spool import Spool
from gpu_lsmc.cli.output import add_output_flags, output_from, summarise
from gpu_lsmc.cli.parser import Parser


def configure(parser: Parser) -> None:
    parser.add_argument("shards", nargs="+", type=Path, metavar="SHARD", help="In any order.")
    add_output_flags(parser)


def run(args: argparse.Namespace) -> int:
    with Spool() as rows:
        merge_shards(args.shards, rows)
        output_from(args, args.shards, len(rows)).write(rows)
        return summarise(rows)

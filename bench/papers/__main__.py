"""Print one of a paper's tables beside our figures. The exit code is 1 if anything was refused."""

import argparse
import inspect
import sys
from collections.abc import Sequence

from bench.papers import cerrato, fabozzi, paletta, woo, zhu
from bench.papers.runs import QUICK, Runs

PAPERS = {"woo": woo, "paletta": paletta, "fabozzi": fabozzi, "zhu": zhu, "cerrato": cerrato}
"""A paper's docstring is its citation, and each of its `TABLES` has its title for a docstring."""


def read_arguments(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m bench.papers", description=__doc__)
    papers = parser.add_subparsers(dest="paper", required=True)
    for name, paper in PAPERS.items():
        add = papers.add_parser(name, help=paper.__doc__).add_argument
        add("table", choices=paper.TABLES)
        add("--quick", action="store_true", help="Run a few cells at a tiny size.")
    return parser.parse_args(argv)


def main(argv: Sequence[str] | None = None) -> int:
    args = read_arguments(argv)
    paper, runs = PAPERS[args.paper], Runs(args.quick)
    table = paper.TABLES[args.table]
    print(paper.__doc__, inspect.getdoc(table), end="\n\n")
    if runs.quick:
        print(
            "Quick run: the figures are not comparable with the paper's. For LSMC, {paths:,} paths "
            "and {replications} replications replace the sizes below.\n".format(**QUICK)
        )
    table(runs)
    for error in runs.errors:
        print(f"Refused: {error}")
    return int(bool(runs.errors))


if __name__ == "__main__":
    sys.exit(main())

"""Fit and save an exercise rule, list it, or price fresh paths with it.

  gpu-lsmc policy fit rule.json --type put --spot 36 --strike 40 --vol 0.2 --rate 0.06 \\
      --maturity 1 --exercise bermudan --dates 50
  gpu-lsmc policy show rule.json -o boundary.csv
  gpu-lsmc policy price rule.json --paths 1000000 --seed 7

fit and show list each date's chance of exercise and, for a put or call on one asset, its boundary.
"""

import argparse
from contextlib import suppress
from pathlib import Path

from gpu_lsmc.base.errors import InputError
from gpu_lsmc.base.files import check_target
from gpu_lsmc.books.cells import cells_of
from gpu_lsmc.books.plain import plain
from gpu_lsmc.books.spool import Spool
from gpu_lsmc.cli.output import add_output_flags, output_from, summarise
from gpu_lsmc.cli.parser import Parser
from gpu_lsmc.cli.record_flags import add_record_flags, record_from, simulated_request
from gpu_lsmc.tools.policies.policy import Policy

_FLAGS = {"show": (), "price": ("paths", "seed", "backend")}


def configure(parser: Parser) -> None:
    parser.usage = "%(prog)s fit|show|price POLICY [-o FILE] [--FIELD VALUE ...]"
    parser.add_argument("action", choices=("fit", *_FLAGS), help="What to do with the rule.")
    parser.add_argument("policy", metavar="POLICY", help="The rule's JSON file.")
    add_record_flags(parser)
    add_output_flags(parser)


def run(args: argparse.Namespace) -> int:
    path, fields = Path(args.policy).expanduser(), record_from(args)
    output = output_from(args, [path])
    if output.path and output.path.resolve() == path.resolve():
        raise InputError(f"{path}: is needed for the policy; give -o another name")
    if args.action == "fit":
        check_target(path)
        policy = Policy.fit(*simulated_request(fields))
        policy.save(path)
    else:
        if extra := [name for name in fields if name not in _FLAGS[args.action]]:
            raise InputError(f"{extra[0]}: has no meaning for policy {args.action}")
        policy = Policy.load(path)
    with Spool() as rows:
        if args.action == "price":
            rows.add(0, {"id": path.stem, **cells_of(policy.price(**fields))}, {})
        else:
            columns = {"time": policy.times, "probability": policy.probabilities}
            with suppress(InputError):
                columns["boundary"] = policy.boundary()
            for date in range(len(policy.times)):
                rows.add(date, {name: plain(values[date]) for name, values in columns.items()}, {})
        output.write(rows)
        return summarise(rows)

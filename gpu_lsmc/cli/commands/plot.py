"""Draw the exercise boundary, the fit and residuals at a date, or the price's convergence.

  gpu-lsmc plot boundary -o boundary.png --type put --spot 36 --strike 40 --vol 0.2 \\
      --rate 0.06 --maturity 1
  gpu-lsmc plot fit --policy rule.json --time 0.5 -o fit.png

The contract comes from flags or from a saved policy.
"""

import argparse
from pathlib import Path

from gpu_lsmc.base.errors import InputError
from gpu_lsmc.cli.parser import Parser
from gpu_lsmc.cli.record_flags import add_record_flags, record_from, simulated_request
from gpu_lsmc.tools import plots
from gpu_lsmc.tools.figures import check_plot, save_figure
from gpu_lsmc.tools.policies.policy import Policy


def configure(parser: Parser) -> None:
    parser.usage = "%(prog)s boundary|fit|convergence -o FILE [--policy FILE | --FIELD VALUE ...]"
    parser.add_argument("kind", choices=("boundary", "convergence", "fit"), help="What to draw.")
    add = parser.add_argument_group("the plot").add_argument
    add("-o", "--output", metavar="FILE", required=True, help="A PNG, SVG or PDF file.")
    add("--policy", metavar="FILE", help="A rule saved by gpu-lsmc policy fit.")
    add("--time", metavar="X", type=float, help="For fit, in years; the middle date by default.")
    add_record_flags(parser)


def run(args: argparse.Namespace) -> int:
    path, fields = Path(args.output).expanduser(), record_from(args)
    saved = [Path(args.policy).expanduser()] if args.policy else []
    check_plot(path, saved)
    if args.time is not None and args.kind != "fit":
        raise InputError(f"time: has no meaning for plot {args.kind}")
    if saved and fields:
        raise InputError(
            f"{next(iter(fields))}: has no meaning with --policy, which holds the contract"
        )
    policy = Policy.load(saved[0]) if saved else None
    contract = (policy.option, policy.model, policy.method) if policy else simulated_request(fields)
    if args.kind == "convergence":
        figure = plots.convergence(*contract)
    else:
        policy = policy or Policy.fit(*contract)
        figure = plots.fit(policy, args.time) if args.kind == "fit" else plots.boundary(policy)
    save_figure(figure, path)
    return 0

"""Compare gpu-lsmc with its peers and its targets, as Markdown.

Run `python -m bench.peers` from the root of a checkout, on an otherwise idle machine. The exit code
is 1 if a part fails or a target is missed.
"""

import argparse
import math
import subprocess
import sys

from bench.peers import alone, equal_error, equal_work
from bench.peers.contenders import QUANTLIB, Field, financepy, ours
from bench.targets import Target
from gpu_lsmc.backends import NAMES
from gpu_lsmc.tools.benchmark import markdown
from gpu_lsmc.tools.benchmark.hardware import describe_hardware
from gpu_lsmc.tools.benchmark.process import WorkerError

WITH_PEERS = {
    "put": equal_work.put,
    "basket": equal_work.basket,
    "efficiency": equal_error.efficiency,
}
PARTS = WITH_PEERS | {"scaling": alone.scaling, "startup": alone.startup}


def read_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m bench.peers", description=__doc__)
    add = parser.add_argument
    add("parts", nargs="*", metavar="PART", help=f"Any of {', '.join(PARTS)}; by default all.")
    add(
        "--financepy", metavar="PYTHON", help="A Python that has FinancePy, which is else left out."
    )
    add("--repeats", type=int, default=7, help="Runs of each of our timings; default 7.")
    add("--error", type=float, default=0.02, help="The RMS error to be timed to; default 0.02.")
    add("--quick", action="store_true", help="Tiny sizes, to check that everything runs.")
    args = parser.parse_args()
    if unknown := [part for part in args.parts if part not in PARTS]:
        parser.error(f"{unknown[0]} is not one of {', '.join(PARTS)}")
    if args.repeats < 1 or not 0 < args.error < math.inf:
        parser.error("--repeats and --error must be positive")
    return args


def show(block: str) -> None:
    print(block, end="\n\n", flush=True)


def main() -> int:
    args = read_arguments()
    parts, machine = args.parts or list(PARTS), describe_hardware(NAMES)
    has_gpu = any(backend.name == "cuda" and not backend.problem for backend in machine.backends)
    field = Field(
        financepy=financepy(args.financepy) if args.financepy else None,
        cuda=ours("cuda") if has_gpu else None,
        repeats=args.repeats,
        target_error=args.error,
        quick=args.quick,
    )
    lines = [markdown.describe(machine)]
    if any(part in WITH_PEERS for part in parts):
        for peer in filter(None, (QUANTLIB, field.financepy)):
            with peer.start() as worker:
                lines.append(f"- {peer.name} {worker.details['version']}")
        if not field.financepy:
            lines.append("- FinancePy: not run, so QuantLib stands as the best peer")
    show("# gpu-lsmc against its peers and targets")
    if args.quick:
        show("**Run with `--quick`: these sizes are too small for any figure to be quoted.**")
    show("\n".join(lines))
    targets, failed = [], False
    for part in parts:
        try:
            for block in PARTS[part](field):
                if isinstance(block, Target):
                    targets.append(block)
                else:
                    show(block)
        except (WorkerError, subprocess.CalledProcessError) as error:
            failed = True
            show(f"**This part failed:** {error}")
    if targets:
        show("## Targets")
        show(markdown.table([target.row() for target in targets]))
    return int(failed or not (args.quick or all(target.met for target in targets)))


if __name__ == "__main__":
    try:
        sys.exit(main())
    except WorkerError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)

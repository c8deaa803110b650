"""Compare gpu-lsmc with its peers and its targets, as Markdown.

Run `python -m bench.peers` from the root of a checkout, on an otherwise idle machine. The exit code
is 1 if a part fails or a target is missed.
"""

import argparse
import math
import subprocess
import sys

from bench.peers import alone, equal_error, equal_work, stateful
from bench.peers.contenders import GUESTS, PUT_PATHS, QUANTLIB, Field, ours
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
PARTS = WITH_PEERS | {
    "stateful": stateful.stateful,
    "scaling": alone.scaling,
    "startup": alone.startup,
}


def read_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m bench.peers", description=__doc__)
    add = parser.add_argument
    add("parts", nargs="*", metavar="PART", help=f"Any of {', '.join(PARTS)}; by default all.")
    for guest in GUESTS:
        text = f"A Python that has {guest.name}, which is else left out."
        add(f"--{guest.key}", metavar="PYTHON", help=text)
    sizes = {markdown.power(2**k): 2**k for k in range(14, 25)}
    text = "The paths of the put part, 2^14 to 2^24; default %(default)s."
    add("--paths", choices=sizes, default=markdown.power(PUT_PATHS), metavar="2^K", help=text)
    add("--repeats", type=int, default=7, help="Runs of each of our timings; default 7.")
    add("--error", type=float, default=0.02, help="The RMS error to be timed to; default 0.02.")
    add("--quick", action="store_true", help="Tiny sizes, to check that everything runs.")
    args = parser.parse_args()
    if unknown := [part for part in args.parts if part not in PARTS]:
        parser.error(f"{unknown[0]} is not one of {', '.join(PARTS)}")
    if "stateful" in args.parts and not args.dal:
        parser.error("stateful needs --dal")
    if args.repeats < 1 or not 0 < args.error < math.inf:
        parser.error("--repeats and --error must be positive")
    args.paths = sizes[args.paths]
    return args


def show(block: str) -> None:
    print(block, end="\n\n", flush=True)


def main() -> int:
    args = read_arguments()
    parts, machine = args.parts or list(PARTS), describe_hardware(NAMES)
    has_gpu = any(backend.name == "cuda" and not backend.problem for backend in machine.backends)
    field = Field(
        guests={guest: python for guest in GUESTS if (python := getattr(args, guest.key))},
        cuda=ours("cuda") if has_gpu else None,
        repeats=args.repeats,
        target_error=args.error,
        quick=args.quick,
        put_paths=args.paths,
    )
    lines = [markdown.describe(machine)]
    if any(part in WITH_PEERS for part in parts):
        guests = [guest.contender(python) for guest, python in field.guests.items()]
        for peer in (QUANTLIB, *guests):
            with peer.start() as worker:
                lines.append(f"- {peer.name} {worker.details['version']}")
        if absent := [guest.name for guest in GUESTS if guest not in field.guests]:
            lines.append(f"- Not run, so not counted for the best peer: {', '.join(absent)}")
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

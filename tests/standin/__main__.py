"""Runs a Python module, command or script on the stand-in device."""

import argparse
import atexit
import json
import runpy
import sys
import types
from pathlib import Path

from . import DEFAULT_MEMORY, Status, install, unavailable

USAGE = "python -m tests.standin [options] (-m module | -c code | script.py) [args ...]"


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(usage=USAGE, description=__doc__, allow_abbrev=False)
    parser.add_argument("--reverse", action="store_true", help="run blocks and threads backward")
    parser.add_argument(
        "--memory", type=int, default=DEFAULT_MEMORY, metavar="BYTES", help="the size of each GPU"
    )
    parser.add_argument("--devices", type=int, default=1, metavar="N", help="the number of GPUs")
    parser.add_argument("--die-after", type=int, metavar="N", help="kill the GPU after N launches")
    parser.add_argument("--own-cache", action="store_true", help="leave CUPY_CACHE_DIR alone")
    parser.add_argument("--report", type=Path, metavar="FILE", help="write the counters as JSON")
    parser.add_argument("-m", dest="module", action="store_true", help="run a module")
    parser.add_argument("-c", dest="code", action="store_true", help="run a string of code")
    parser.add_argument("command", nargs=argparse.REMAINDER, help="what to run, and its arguments")
    options = parser.parse_args()
    if not options.command or (options.module and options.code):
        parser.error("give one module, string of code or script to run")
    if min(options.memory, options.devices, options.die_after or 0) < 0:
        parser.error("--memory, --devices and --die-after can't be negative")
    return options


def run(options: argparse.Namespace) -> None:
    """Run the command as Python itself would, so that its exit passes straight through."""
    target, *arguments = options.command
    sys.argv = ["-c" if options.code else target, *arguments]
    if options.module:
        runpy.run_module(target, run_name="__main__", alter_sys=True)
    elif options.code:
        module = sys.modules["__main__"] = types.ModuleType("__main__")
        exec(compile(target, "<string>", "exec"), vars(module))
    else:
        sys.path.insert(0, str(Path(target).resolve().parent))
        runpy.run_path(target, run_name="__main__")


def main() -> None:
    options = parse_arguments()
    if reason := unavailable():
        sys.exit(reason)
    device = install(
        memory=options.memory,
        devices=options.devices,
        reverse=options.reverse,
        own_cache=options.own_cache,
    )
    if options.die_after is not None:
        device.fail("cuLaunchKernel", Status.LAUNCH_FAILED, after=options.die_after)
    if options.report:
        report = options.report.resolve()
        atexit.register(lambda: report.write_text(json.dumps(vars(device.counters)) + "\n"))
    run(options)


if __name__ == "__main__":
    main()

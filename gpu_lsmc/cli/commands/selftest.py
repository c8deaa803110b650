"""Check every backend that can run here, against NumPy and known prices."""

import argparse

from gpu_lsmc.backends import NAMES
from gpu_lsmc.backends.devices import backend_status
from gpu_lsmc.books.plain import printable
from gpu_lsmc.cli.parser import Parser
from gpu_lsmc.tools.selftest import CASES, check_backend


def configure(parser: Parser) -> None:
    parser.add_argument(
        "--backend", choices=NAMES, help="Check this one alone, and fail if it cannot run."
    )


def run(args: argparse.Namespace) -> int:
    passed = failed = 0
    width = max(map(len, CASES))
    for name in [args.backend] if args.backend else NAMES:
        if problem := backend_status(name).problem:
            failed += bool(args.backend)
            print(printable(f"{name:6} {'FAILED' if args.backend else 'skipped':7} {problem}"))
            continue
        for check in check_backend(name):
            passed, failed = passed + check.passed, failed + (not check.passed)
            verdict = "ok" if check.passed else "FAILED"
            print(
                printable(f"{name:6} {verdict:7} {check.case:{width}}  {check.detail}"), flush=True
            )
    print(f"{passed} checks passed, {failed} failed")
    return int(failed > 0)

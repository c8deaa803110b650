"""Check every backend that can run here, against NumPy and known prices."""

import argparse
from pathlib import Path

from gpu_lsmc.backends import NAMES
from gpu_lsmc.backends.devices import backend_status
from gpu_lsmc.base.files import check_target
from gpu_lsmc.books.plain import printable
from gpu_lsmc.cli.parser import Parser
from gpu_lsmc.tools.selftest.report import CASES, check_all, write_report

_REPORT = Path("gpu-lsmc-selftest.json")


def configure(parser: Parser) -> None:
    parser.add_argument(
        "--backend", choices=NAMES, help="Check this one alone, and fail if it cannot run."
    )
    parser.add_argument(
        "--full", action="store_true", help="Also run every family of kernels, and write a report."
    )
    parser.add_argument(
        "--report", type=Path, metavar="FILE", help=f"Where to write it; with --full, {_REPORT}."
    )


def run(args: argparse.Namespace) -> int:
    if report := args.report or (_REPORT if args.full else None):
        check_target(report)
    statuses = [backend_status(name) for name in ([args.backend] if args.backend else NAMES)]
    checks, width = [], max(map(len, CASES))
    for status in statuses:
        if status.problem:
            verdict = "FAILED" if args.backend else "skipped"
            print(printable(f"{status.name:6} {verdict:7} {status.problem}"))
            continue
        for check in check_all(status.name, args.full):
            checks.append((status.name, check))
            line = f"{'ok' if check.passed else 'FAILED':7} {check.case:{width}}  {check.detail}"
            print(printable(f"{status.name:6} {line}"), flush=True)
    passed = sum(check.passed for _, check in checks)
    failed = len(checks) - passed + bool(args.backend and statuses[0].problem)
    print(f"{passed} checks passed, {failed} failed")
    if report:
        write_report(report, statuses, checks)
        print(printable(f"the report is in {report}"))
    return int(failed > 0)

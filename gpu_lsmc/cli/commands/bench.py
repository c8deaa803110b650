"""Time standard workloads on every backend that can run here."""

import argparse
import math
import sys
from itertools import product
from pathlib import Path

import psutil

from gpu_lsmc.backends import NAMES
from gpu_lsmc.base.errors import BackendError, InputError
from gpu_lsmc.base.fields import parse_whole, quoted
from gpu_lsmc.base.files import check_target, replacing
from gpu_lsmc.base.limits import MAX_PATHS
from gpu_lsmc.cli.messages import say
from gpu_lsmc.cli.parser import Parser
from gpu_lsmc.tools.benchmark import markdown, plots
from gpu_lsmc.tools.benchmark.hardware import describe_hardware
from gpu_lsmc.tools.benchmark.report import Report
from gpu_lsmc.tools.benchmark.series import Cell, Settings, run_series
from gpu_lsmc.tools.benchmark.workloads import WORKLOADS
from gpu_lsmc.tools.figures import new_figure


def configure(parser: Parser) -> None:
    add = parser.add_argument_group("what to run").add_argument
    add("--workloads", nargs="+", choices=list(WORKLOADS), help="By default, all.")
    add("--backends", nargs="+", choices=NAMES, help="By default, all that can run.")
    add("--min-paths", type=_paths, default=2**14, metavar="N", help="Default 2^14.")
    add("--max-paths", type=_paths, default=2**24, metavar="N", help="Default 2^24.")
    add("--step", type=int, default=4, metavar="N", help="The ratio of sizes; default 4.")
    add("--precision", choices=["float64", "float32"], default="float64")
    add = parser.add_argument_group("effort for each workload, backend and size").add_argument
    add("--repeats", type=int, default=5, metavar="N", help="The most warm runs; default 5.")
    add(
        "--cold-repeats",
        type=int,
        default=3,
        metavar="N",
        help="The most cold runs, at the smallest size; default 3.",
    )
    add(
        "--budget",
        type=float,
        default=10.0,
        metavar="SECONDS",
        help="Stop repeating at this, and skip a size if one run would take longer; default 10.",
    )
    add(
        "--memory",
        type=float,
        metavar="GB",
        help="Skip a size that would need more host memory; by default half of what is free.",
    )
    add = parser.add_argument_group("results").add_argument
    add("-o", "--output", metavar="FOLDER", help="Also write JSON, Markdown and plots here.")
    add("--format", choices=["markdown", "json"], default="markdown", help="Of standard output.")
    add("--no-plots", action="store_true", help="Draw none, so that -o needs no matplotlib.")
    add("-q", "--quiet", action="store_true", help="Show no progress.")


def run(args: argparse.Namespace) -> int:
    settings, folder = _settings(args), _folder(args)
    machine = describe_hardware(dict.fromkeys(args.backends or NAMES))
    problems = [backend.problem for backend in machine.backends if backend.problem]
    if problems and (args.backends or len(problems) == len(NAMES)):
        raise BackendError(problems[-1])
    backends = [backend.name for backend in machine.backends if not backend.problem]
    report = Report(settings, machine)
    try:
        for workload, backend in product(dict.fromkeys(args.workloads or WORKLOADS), backends):
            for cell in run_series(workload, backend, settings):
                report.cells.append(cell)
                if cell.status == "failed" or (cell.warm and not args.quiet):
                    say(_progress(cell))
    finally:  # A run that is stopped keeps what it has measured.
        if report.cells:
            texts = {"json": report.to_json(), "markdown": markdown.render(report)}
            sys.stdout.write(texts[args.format])
            if folder:
                files = {"bench.json": texts["json"], "bench.md": texts["markdown"]}
                _save(folder, {name: text.encode() for name, text in files.items()})
                _save(folder, {} if args.no_plots else plots.draw(report))
    failures = [cell.reason or "" for cell in report.cells if cell.status == "failed"]
    # A worker's error arrives as text, which starts with the field at fault.
    if faults := [reason for reason in failures if reason.startswith("backend:")]:
        raise BackendError(faults[0])
    return int(bool(failures))


def _paths(text: str) -> int:
    exponent = text.removeprefix("2^")
    try:
        paths = parse_whole(text) if exponent == text else 2 ** min(max(int(exponent), 0), 64)
    except ValueError:
        paths = 0
    if not 4 <= paths <= MAX_PATHS:
        raise argparse.ArgumentTypeError(
            f"must be 4 to {MAX_PATHS:,}, written as 16384 or 2^14, not {quoted(text)}"
        )
    return paths


def _settings(args: argparse.Namespace) -> Settings:
    memory = psutil.virtual_memory().available / 2 if args.memory is None else args.memory * 1e9
    for flag, holds, rule in (
        ("--max-paths", args.max_paths >= args.min_paths, f"at least {args.min_paths:,}"),
        ("--step", args.step >= 2, "2 or more"),
        ("--repeats", args.repeats >= 1, "1 or more"),
        ("--cold-repeats", args.cold_repeats >= 0, "0 or more"),
        ("--budget", 0 < args.budget < math.inf, "positive and finite"),
        ("--memory", 0 < memory < math.inf, "positive and finite"),
    ):
        if not holds:
            raise InputError(f"{flag}: must be {rule}")
    paths = [args.min_paths]
    while paths[-1] < args.max_paths:
        paths.append(min(paths[-1] * args.step, args.max_paths))
    return Settings(
        tuple(paths), args.precision, args.repeats, args.cold_repeats, args.budget, memory
    )


def _folder(args: argparse.Namespace) -> Path | None:
    """Whatever would stop the results being saved stops the run before it starts."""
    if args.output is None:
        return None
    if not args.no_plots:
        new_figure(1, 1)
    folder = Path(args.output).expanduser()
    if folder.is_file():
        raise InputError(f"{folder}: is a file; name a folder")
    folder.mkdir(parents=True, exist_ok=True)
    check_target(folder / "bench.json")
    return folder


def _save(folder: Path, files: dict[str, bytes]) -> None:
    for name, content in files.items():
        with replacing(folder / name) as file:
            file.write(content)


def _progress(cell: Cell) -> str:
    outcome = f"{markdown.figure(cell.warm.seconds.median)} s" if cell.warm else cell.reason
    return f"{cell.workload} on {cell.backend}, {markdown.power(cell.paths)} paths: {outcome}"

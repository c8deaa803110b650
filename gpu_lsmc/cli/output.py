"""Where results go, in which format, and the summary of them on standard error."""

import argparse
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from gpu_lsmc.base.files import check_target, replacing
from gpu_lsmc.books.spool import Spool
from gpu_lsmc.books.writing import WRITERS, choose_format
from gpu_lsmc.cli.messages import say

_MOST_SHOWN = 10


def add_output_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("results").add_argument
    add("-o", "--output", metavar="FILE", help="Write here, whole or not at all.")
    add(
        "--format",
        choices=list(WRITERS),
        type=str.lower,
        help="By default the file's ending, or a table on standard output.",
    )
    add("-q", "--quiet", action="store_true", help="Show no progress.")


@dataclass(frozen=True)
class Output:
    path: Path | None
    """None for standard output."""
    format: str

    @contextmanager
    def open(self) -> Iterator[BinaryIO]:
        if self.path is None:
            sys.stdout.flush()
            yield sys.stdout.buffer
            sys.stdout.buffer.flush()
        else:
            with replacing(self.path) as file:
                yield file

    def write(self, rows: Spool) -> None:
        with self.open() as file:
            WRITERS[self.format](rows, file)


def output_from(
    args: argparse.Namespace, inputs: Iterable[Path] = (), rows: int = 0, format: str | None = None
) -> Output:
    """Call it before the work: it refuses what can't be written, or would replace `inputs`."""
    path = None if args.output in (None, "-") else Path(args.output).expanduser()
    if path is not None:
        check_target(path, inputs)
    return Output(path, format or choose_format(args.format, path, rows))


def summarise(rows: Spool) -> int:
    """Show the first few warnings and errors, and return the exit code."""
    counts = {"warning": 0, "error": 0}
    for _, result, _ in rows.entries():
        errors = [result["error"]] if result.get("error") else []
        for level, messages in (("warning", result.get("warnings") or ()), ("error", errors)):
            for message in messages:
                counts[level] += 1
                if counts[level] <= _MOST_SHOWN:
                    say(f"{level}: id {result.get('id')}: {message}")
    if counts["warning"] > _MOST_SHOWN:
        say(f"{counts['warning']:,} warnings in all; CSV and JSON results list them")
    if rows.failed:
        say(f"{rows.failed:,} of {len(rows):,} rows failed")
    return int(rows.failed > 0)

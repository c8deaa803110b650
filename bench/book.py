"""How the time and memory of `gpu-lsmc price` grow with a book of Bermudan puts.

    python bench/book.py [--rows 1000] [--paths 65536] [--backend cpu]

Each book is priced by a fresh process with a warm kernel cache, so the figures include start-up,
reading, the journal and writing.
"""

import argparse
import csv
import os
import platform
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from gpu_lsmc.lsmc.settings import POLYNOMIAL
from gpu_lsmc.tools.benchmark.workloads import PUT, book_of_puts


def write_book(path: Path, rows: int) -> None:
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(PUT))
        writer.writeheader()
        writer.writerows(book_of_puts(rows))


def measure(folder: Path, rows: int, flags: list[str]) -> tuple[float, float]:
    """Wall seconds and peak resident MB."""
    book = folder / "book.csv"
    write_book(book, rows)
    command = [sys.executable, "-m", "gpu_lsmc", "price", book, "-o", folder / "out.csv", "-q"]
    start = time.perf_counter()
    with subprocess.Popen([*command, *flags]) as process:
        _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    if status:
        sys.exit(f"pricing {rows} rows ended with exit code {os.waitstatus_to_exitcode(status)}")
    return seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=1000)
    parser.add_argument("--paths", type=int, default=2**16)
    parser.add_argument("--backend", default="cpu")
    args = parser.parse_args()
    flags = ["--paths", str(args.paths), "--backend", args.backend]
    flags += [f"--{name.replace('_', '-')}={value}" for name, value in POLYNOMIAL.items()]
    print(f"{args.backend}, {os.cpu_count()} {platform.machine()} cores, {args.paths:,} paths")
    figures = []
    with tempfile.TemporaryDirectory() as folder:
        measure(Path(folder), 2, flags)
        for rows in (args.rows, 10 * args.rows):
            seconds, memory = measure(Path(folder), rows, flags)
            print(f"{rows:9,} rows {seconds:8.1f} s {memory:7.0f} MB", flush=True)
            figures.append((seconds, memory))
    time_ratio, memory_ratio = (large / small for small, large in zip(*figures, strict=True))
    print(f"ten times the rows: {time_ratio:.2f} times the time, {memory_ratio:.2f} the memory")
    print("targets on cpu: 1,000 rows of 65,536 paths under 45 s; ratios of at most 11 and 1.5")


if __name__ == "__main__":
    main()

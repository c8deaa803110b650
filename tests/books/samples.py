"""Small books, and ways to run the command on them."""

import csv
import json
import sqlite3
import subprocess
import sys
from pathlib import Path

COMMAND = [sys.executable, "-m", "gpu_lsmc"]
PUT = {"type": "put", "spot": 36, "strike": 40, "vol": 0.2, "rate": 0.06, "maturity": 1}
QUICK = PUT | {"exercise": "bermudan", "dates": 4, "paths": 512, "backend": "numpy"}


def quick_rows(count: int, **fields) -> list[dict]:
    return [{"id": f"r{n}", **QUICK, "spot": 36 + n / 8, **fields} for n in range(count)]


def save(path: Path, rows: list[dict]) -> Path:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list({name: None for row in rows for name in row}))
        writer.writeheader()
        writer.writerows(rows)
    return path


def flags(record: dict) -> list[str]:
    return [
        text
        for name, value in record.items()
        for text in (f"--{name.replace('_', '-')}", str(value))
    ]


def timeless(rows: list[dict] | Path) -> list[dict]:
    """Results less the one column that differs from run to run."""
    rows = json.loads(rows.read_text()) if isinstance(rows, Path) else rows
    return [{name: value for name, value in row.items() if name != "seconds"} for row in rows]


def run(*arguments, **settings) -> subprocess.CompletedProcess:
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, **settings)


def journalled(output: Path) -> int:
    db = sqlite3.connect(f"{output}.journal")
    try:
        return db.execute("SELECT count(*) FROM results").fetchone()[0]
    finally:
        db.close()

"""What ran, where and with which software, as a JSON file beside the results."""

import json
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from gpu_lsmc.base.files import replacing
from gpu_lsmc.books.machine import versions
from gpu_lsmc.books.spool import Spool

_MAX_SEEDS = 100


def record_path(output: Path) -> Path:
    return output.with_name(output.name + ".run.json")


def write_run_record(
    path: Path,
    *,
    started: datetime,
    job: dict[str, Any],
    rows: Spool,
    resumed: int,
    machines: list[dict[str, object]],
) -> None:
    seeds: dict[int, None] = {}
    for _, result, _ in rows.entries():
        if len(seeds) < _MAX_SEEDS and result.get("seed") is not None:
            seeds[result["seed"]] = None
    record = {
        "format": "gpu-lsmc run",
        "format_version": 1,
        "started": started.isoformat(timespec="seconds"),
        "seconds": (datetime.now(UTC) - started).total_seconds(),
        **job,
        "rows": {"total": len(rows), "failed": rows.failed, "resumed": resumed},
        "seeds": list(seeds),
        "versions": versions(),
        "machines": machines,
    }
    with replacing(path) as file:
        file.write(json.dumps(record, indent=2).encode() + b"\n")

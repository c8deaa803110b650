"""Everything that a benchmark found, and its JSON."""

import json
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime

from gpu_lsmc.tools.benchmark.hardware import Machine
from gpu_lsmc.tools.benchmark.series import Cell, Settings
from gpu_lsmc.tools.benchmark.workloads import WORKLOADS


@dataclass(frozen=True)
class Report:
    settings: Settings
    machine: Machine
    started: str = field(default_factory=lambda: datetime.now(UTC).isoformat(timespec="seconds"))
    cells: list[Cell] = field(default_factory=list)

    def by_workload(self) -> dict[str, list[Cell]]:
        groups: dict[str, list[Cell]] = {}
        for cell in self.cells:
            groups.setdefault(cell.workload, []).append(cell)
        return groups

    def to_json(self) -> str:
        workloads = {
            name: {
                "title": workload.title,
                "rows": len(workload.records),
                "first_record": workload.records[0],
                "reference": workload.reference,
                "source": workload.source,
            }
            for name, workload in WORKLOADS.items()
            if name in self.by_workload()
        }
        head = {"format": "gpu-lsmc bench", "format_version": 1, "workloads": workloads}
        return json.dumps(head | asdict(self), indent=2, allow_nan=False) + "\n"

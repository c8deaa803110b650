"""Pilot paths, from which each date's features are centred and scaled."""

from gpu_lsmc.backends.native.cash_flows import NativeCashFlows
from gpu_lsmc.backends.native.run import NativeRun
from gpu_lsmc.backends.native.stored_paths import NativePaths
from gpu_lsmc.simulation.plan import TILE
from gpu_lsmc.simulation.stages import Pilot


class NativePilot:
    def __init__(self, run: NativeRun, stage: Pilot) -> None:
        self._run, self.count, module = run, stage.paths, run.find(NativeCashFlows).module
        width = len(run.structure.basis.features) + 3
        self.columns = run.space.buffer("Real", run.shape.dates * width * stage.paths)
        self.walk, self.scale = (run.space.kernel(n, module) for n in ("run_pilot", "fit_scales"))

    def run(self) -> None:
        run, stored = self._run, self._run.find(NativePaths)
        values = {
            "inputs": run.inputs,
            "columns": self.columns,
            "reach": run.reach,
            "rule": run.rules[1],
            "overflow": run.result("overflow"),
            "supplied": stored.snapshot(0),
            "snapshot_length": stored.snapshot_length,
            "paths": self.count,
        }
        self.walk(self.count // TILE, TILE * run.work.whole_path(run.shape.dates), **values)
        self.scale(run.shape.dates, **values)

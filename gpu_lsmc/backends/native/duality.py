"""Andersen and Broadie's duality gap, a date at a time, so that no launch is long."""

from gpu_lsmc.backends.native.layout import Cut
from gpu_lsmc.backends.native.run import NativeRun
from gpu_lsmc.simulation.plan import TILE
from gpu_lsmc.simulation.stages import Duality


class NativeDuality:
    def __init__(self, run: NativeRun, stage: Duality) -> None:
        self.run, space, module = run, run.space, run.module("kernels/dual.h")
        self.outer, self.inner = Cut(stage.outer_paths, TILE), Cut(stage.inner_draws, TILE)
        width = run.structure.sizes.state + 2
        self.buffers = {
            "outer_states": space.buffer("Real", self.outer.chunks * width * TILE),
            "inner_sums": space.buffer("double", stage.outer_paths * self.inner.chunks),
            "forgone": space.buffer("double", stage.outer_paths),
        }
        run.totals[stage.total] = self.buffers["gap"] = space.buffer("double", stage.outer_paths)
        self.step, self.branch = (space.kernel(n, module) for n in ("step_outer", "follow_inner"))

    def measure(self) -> None:
        run, dates = self.run, self.run.shape.dates
        values = self.buffers | {
            "inputs": run.inputs,
            "rule": run.rules[1],
            "outer": run.chunks(self.outer),
            "inner": run.chunks(self.inner),
        }
        work = TILE * run.work.whole_path(dates)
        for date in range(dates):
            self.step(self.outer.chunks, work / dates, **values, date=date)
            if date < dates - 1:
                self.branch(self.outer.draws * self.inner.chunks, work, **values, date=date)

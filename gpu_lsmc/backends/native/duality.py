"""Andersen and Broadie's duality gap, a date at a time, so that no launch is long."""

from gpu_lsmc.backends.native.layout import Cut
from gpu_lsmc.backends.native.run import NativeRun
from gpu_lsmc.simulation.plan import TILE
from gpu_lsmc.simulation.stages import Duality

_NOTES = 4
"""The columns that dual.h keeps after an outer path's state."""


class NativeDuality:
    def __init__(self, run: NativeRun, stage: Duality) -> None:
        self.run, space, self.one_date = run, run.space, stage.one_date
        width = run.structure.sizes.state + _NOTES
        constants = (("ONE_DATE", int(stage.one_date)), ("OUTER_COLUMNS", width))
        module = run.module("kernels/dual.h", constants=constants)
        self.outer, self.inner = Cut(stage.outer_paths, TILE), Cut(stage.inner_draws, TILE)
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
        inner_work = 2 * work / dates if self.one_date else work
        for date in range(dates):
            self.step(self.outer.chunks, work / dates, **values, date=date)
            if date < dates - 1:
                self.branch(self.outer.draws * self.inner.chunks, inner_work, **values, date=date)

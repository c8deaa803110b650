"""Learns the surfaces: two launches a step, after one that runs the cloud."""

from functools import cached_property

from gpu_lsmc.backends.native.arguments import Struct
from gpu_lsmc.backends.native.run import NativeRun
from gpu_lsmc.backends.native.workspace import Call
from gpu_lsmc.parts import Numbers
from gpu_lsmc.simulation.plan import TILE, Plan
from gpu_lsmc.simulation.surfaces import Learning


def _focus(plan: Plan) -> Numbers:
    assert plan.base.chart
    return Numbers(rows=plan.base.chart.numbers.rows[:, :2])


class NativeLearning:
    def __init__(self, run: NativeRun, stage: Learning) -> None:
        self.run, self.stage = run, stage
        space, steps, mesh = run.space, run.shape.steps, run.shape.mesh
        self.states = space.buffer("Real", steps * run.structure.sizes.state * stage.paths)
        self.marks = space.buffer("Real", steps * 4 * stage.paths)
        self.slots = space.buffer("int", steps * mesh.size * (stage.draws + 1))
        splines, (along, across) = 16 if mesh.across else 4, mesh.knots
        self.sums = space.buffer("double", mesh.size * splines * (splines + 1 + 2 * run.grids) // 2)
        self.system = space.buffer("double", along * across * (3 * across + 4 + run.grids))
        self.focus = run.table(_focus)
        paths = run.module("surfaces/learn.h")
        solvers = run.solvers("solvers/cells.h", "solvers/banded.h")
        self.kernels = {name: space.kernel(name, paths) for name in ("scatter_cloud", "sum_cell")}
        self.kernels |= {
            name: space.kernel(name, solvers) for name in ("lay_cells", "fit_surfaces")
        }

    @cached_property
    def _shared(self) -> dict[str, Struct]:
        buffers = {"states": self.states, "marks": self.marks, "slots": self.slots}
        sizes = {"paths": self.stage.paths, "most": self.stage.draws}
        cloud = self.run.space.struct("Cloud", **buffers, **sizes)
        return {"surfaces": self.run.surfaces, "cloud": cloud}

    def _prepare(self, name: str, items: int, work: float) -> Call:
        return self.kernels[name].prepare(
            items,
            work,
            **self._shared,
            inputs=self.run.inputs,
            sums=self.sums,
            dispersion=self.stage.dispersion,
            point=0,
        )

    def scatter(self) -> None:
        run, stage, shape = self.run, self.stage, self.run.shape
        self._prepare("scatter_cloud", stage.paths // TILE, TILE * run.work.steps).launch()
        self.kernels["lay_cells"](
            shape.steps, 200 * stage.paths, **self._shared, focus=self.focus()
        )
        a_draw = 2 * run.work.steps / shape.steps + 4 * run.grids * run.work.date
        self._calls = (
            self._prepare("sum_cell", shape.mesh.size, stage.draws * a_draw),
            self.kernels["fit_surfaces"].prepare(
                1, **self._shared, sums=self.sums, system=self.system, grids=run.grids, point=0
            ),
        )

    def fit(self, point: int) -> None:
        for arguments, launch in self._calls:
            arguments.point = point
            launch()

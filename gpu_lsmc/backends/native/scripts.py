"""A script's stages as kernels: two launches a period to learn, and one to follow."""

from functools import cached_property

from gpu_lsmc.backends.native.arguments import Struct
from gpu_lsmc.backends.native.layout import Cut, ceil
from gpu_lsmc.backends.native.run import NativeRun
from gpu_lsmc.backends.native.samplers import SAMPLERS
from gpu_lsmc.contracts.scripts.claim import as_script
from gpu_lsmc.parts import Numbers
from gpu_lsmc.simulation.plan import PRICING, TILE
from gpu_lsmc.simulation.scripts import ScriptPaths, Sheets, Tally
from gpu_lsmc.simulation.totals import Deposit

_SPLINE_PAIRS = 10
_TALLY_CHUNKS = 256
_MOST_TALLIES = 2**22


def _a_path(run: NativeRun) -> float:
    """A draw's work. A line of the script is about an instruction, and reading sheets is more."""
    claim, shape = as_script(run.members[0].plan.base.claim), run.shape
    a_period = 500 + 30 * len(claim.products) + 4 * (lines := claim.code.generated.count("\n"))
    return run.work.steps + shape.structure.sides * (shape.steps * lines + shape.dates * a_period)


class NativeSheets:
    def __init__(self, run: NativeRun, stage: Sheets) -> None:
        self.run, self.stage, space, periods = run, stage, run.space, run.shape.dates
        claim, grids = as_script(run.members[0].plan.base.claim), len(run.shape.strides)
        variables, terms, count = (
            len(claim.contract.variables),
            len(claim.products),
            grids * claim.modes,
        )
        self._sizes = {"variables": variables, "terms": terms, "count": count, "periods": periods}
        self._sizes["first_rare"] = sum(not term.rare for term in claim.products)
        knots, self._pairs = stage.batches + 3, terms * (terms + 1 + 2 * count) // 2
        self._sheets = {
            "frames": space.buffer("Real", periods * (1 + 4 * variables)),
            "coefficients": space.buffer("Real", periods * count * terms * knots),
        }
        self._flock = {
            "states": space.buffer("Real", periods * run.structure.sizes.state * stage.paths),
            "variables": space.buffer("Real", periods * variables * stage.paths),
            "batches": space.buffer("int", periods * stage.batches * (stage.draws + 1)),
        }
        self._sums = space.buffer("double", stage.batches * self._pairs * _SPLINE_PAIRS)
        self._system = space.buffer("double", knots * terms * (4 * terms + count))
        self._cells = run.table(lambda plan: Numbers(rows=stage.cells(plan.base.timeline)[:, None]))
        paths = run.module("scripts/learn.h", constants=(("SCRIPT_GRIDS", grids),))
        self._scatter, self._sum = (space.kernel(n, paths) for n in ("scatter_flock", "sum_batch"))
        solvers = run.solvers("solvers/sheets.h")
        self._lay, self._fit = (space.kernel(n, solvers) for n in ("lay_batches", "fit_sheets"))

    @cached_property
    def sheets(self) -> Struct:
        sizes = self._sizes | {"cells": self.stage.batches}
        return self.run.space.struct("Sheets", **self._sheets, **sizes)

    def scatter(self) -> None:
        run, stage = self.run, self.stage
        flock = run.space.struct("Flock", **self._flock, paths=stage.paths, most=stage.draws)
        shared = {"sheets": self.sheets, "flock": flock, "sums": self._sums, "period": 0}
        walking = shared | {"inputs": run.inputs, "dispersion": stage.dispersion}
        solving = shared | {"cells": self._cells(), "system": self._system}
        solving["overflow"] = run.result("overflow")
        self._scatter(stage.paths // TILE, TILE * _a_path(run), **walking)
        self._lay(run.shape.dates, 200 * stage.paths, **solving)
        a_draw = 2 * self._sizes["count"] * _a_path(run) / run.shape.dates + 30 * self._pairs
        self._calls = (
            self._sum.prepare(stage.batches, stage.draws * a_draw, **walking),
            self._fit.prepare(1, **solving),
        )

    def fit(self, point: int) -> None:
        for arguments, launch in self._calls:
            arguments.period = point
            launch()


class NativeScriptPaths:
    def __init__(self, run: NativeRun, stage: ScriptPaths) -> None:
        self.run, self.learned = run, run.find(NativeSheets)
        self.sampler = SAMPLERS[run.structure.sampler](run)
        alias = ("Sampler", type(self.sampler).__name__, self.sampler.header)
        hedged = ("SCRIPT_HEDGED", int(stage.hedged))
        module = run.module("scripts/follow.h", aliases=(alias,), constants=(hedged,))
        self.kernel = run.space.kernel("follow_script", module)

    def follow(self, deposit: Deposit, stride: int, draws: int, market: int, decider: int) -> None:
        run, cut = self.run, self.run.layout.walked(draws)
        self.kernel(
            cut.chunks,
            cut.length * _a_path(run),
            inputs=run.inputs,
            sheets=self.learned.sheets,
            chunks=run.chunks(cut),
            deposit=run.deposit(deposit),
            sampler=self.sampler.prepare(PRICING),
            market=market,
            grid=stride // 2,
        )


class NativeTally:
    def __init__(self, run: NativeRun, stage: Tally) -> None:
        self.run, self.length, self.learned = run, stage.length, run.find(NativeSheets)
        chunks = min(max(_MOST_TALLIES // stage.length, 8), _TALLY_CHUNKS)
        self.cut = Cut(run.shape.draws, TILE * ceil(run.shape.draws, TILE * chunks))
        self.partials = run.space.buffer("double", self.cut.chunks * stage.length)
        module = run.module("scripts/tally.h")
        self.sum, self.add = (run.space.kernel(n, module) for n in ("tally_script", "add_tallies"))

    def count(self) -> None:
        run = self.run
        values = {"inputs": run.inputs, "sheets": self.learned.sheets, "length": self.length}
        values |= {"chunks": run.chunks(self.cut), "partials": self.partials}
        values["tallies"] = run.result("tallies")
        self.sum(self.cut.chunks, self.cut.length * _a_path(run), **values)
        self.add(run.shape.steps + 1, **values)

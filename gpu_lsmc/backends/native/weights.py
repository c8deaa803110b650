"""The regressions that fit a second time, with weights."""

from collections.abc import Iterator

from gpu_lsmc.backends.native.arguments import Struct
from gpu_lsmc.backends.native.equations import Solver
from gpu_lsmc.backends.native.regressions import OrdinaryFit, Probing
from gpu_lsmc.backends.native.run import NativeRun
from gpu_lsmc.backends.native.workspace import Call
from gpu_lsmc.simulation.regressions import FittedWeights, Regression

_SOLVERS = "solvers/weighted.h"


class _WeightedFit(OrdinaryFit):
    def __init__(self, run: NativeRun, stage: Regression) -> None:
        super().__init__(run, stage)
        self.settled = run.space.buffer("int", 1)
        self.refit = Solver(self.equations, "fit_weighted", run.solvers(_SOLVERS), self.size)

    def round(self, number: int) -> Struct:
        return self.run.space.struct("Round", settled=self.settled, number=number)


class ResidualWeightedFit(_WeightedFit):
    def __init__(self, run: NativeRun, stage: FittedWeights) -> None:
        super().__init__(run, stage)
        self.stage, self.logarithmic = stage, stage.author != "greene"
        size = stage.variance_regressors(run.structure.basis)
        constants = (
            ("VARIANCE_REGRESSORS", size),
            ("PARK_WEIGHTS", int(stage.author == "park")),
            ("LOG_WEIGHTS", int(self.logarithmic)),
        )
        module = run.module("regressions/weights.h", constants=constants)
        self.variance = run.space.buffer("Real", size)
        self.sum_variance = run.space.kernel("sum_variance", module)
        self.sum_weighted = run.space.kernel("sum_weighted", module)
        self.fit_variance = Solver(self.equations, "fit_variance", run.solvers(_SOLVERS), size)

    def reweigh(self) -> None:
        self.cash_flows.repeat(self._rounds)

    def _rounds(self, fit: Struct) -> Iterator[Call]:
        stage, add = self.stage, self.equations.prepare_sum
        paths = {"columns": self.cash_flows.columns, "variance": self.variance}
        ending = {"tolerance": stage.tolerance, "last_round": stage.rounds - 1}
        for number in range(stage.rounds):
            now = {"fit": fit, "round": self.round(number)}
            yield add(self.sum_variance, self.fit_variance.size, **now, **paths)
            yield from self.fit_variance.prepare(
                **now, variance=self.variance, logarithmic=self.logarithmic
            )
            yield add(self.sum_weighted, self.size, **now, **paths)
            yield from self.refit.prepare(**now, **ending, unsettled=self.run.result("unsettled"))


class AnalyticallyWeightedFit(_WeightedFit):
    def __init__(self, run: NativeRun, stage: Regression) -> None:
        super().__init__(run, stage)
        self.probing, module = Probing(run), run.module("regressions/paletta.h")
        self.boundary = run.space.buffer("double", 1)
        self.find_boundary = run.space.kernel("find_boundary", module)
        self.sum_weighted = run.space.kernel("sum_analytically_weighted", module)

    def reweigh(self) -> None:
        run, paths, probing = self.run, self.cash_flows.paths, self.probing.struct
        if (later := paths.date + paths.stride) < run.shape.dates - 1:
            rule = run.rules[paths.stride]
            self.find_boundary(1, probing=probing, rule=rule, boundary=self.boundary, date=later)
        self.equations.prepare_sum(
            self.sum_weighted,
            self.size,
            fit=self.cash_flows.fit(),
            columns=self.cash_flows.columns,
            inputs=run.inputs,
            snapshot=paths.position.snapshot,
            contract=probing.contract,
            boundary=self.boundary,
        ).launch()
        self.cash_flows.repeat(self._solve_again)

    def _solve_again(self, fit: Struct) -> list[Call]:
        # With no tolerance, nothing is counted as unsettled.
        once = {"unsettled": self.boundary.packed(0), "tolerance": 0.0, "last_round": 0}
        return self.refit.prepare(fit=fit, round=self.round(0), **once)

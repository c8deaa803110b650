"""Each kind of regression, from the equations that the sweep has just summed."""

from functools import cached_property
from typing import Any

from gpu_lsmc.backends.native.arguments import Struct
from gpu_lsmc.backends.native.cash_flows import NativeCashFlows
from gpu_lsmc.backends.native.equations import Solver
from gpu_lsmc.backends.native.run import SOLVERS, NativeRun
from gpu_lsmc.backends.native.workspace import Call
from gpu_lsmc.simulation.plan import TILE
from gpu_lsmc.simulation.regressions import Later, Regression


class OrdinaryFit:
    kernel, headers = "fit_ordinary", tuple[str, ...](SOLVERS)

    def __init__(self, run: NativeRun, stage: Regression) -> None:
        self.run, self.penalty, self.cash_flows = run, stage.penalty, run.find(NativeCashFlows)
        self.equations, self.size = self.cash_flows.equations, self.cash_flows.regressors
        self.solver = Solver(self.equations, self.kernel, run.solvers(*self.headers), self.size)

    def solve(self, **values: Any) -> list[Call]:
        return self.solver.prepare(self.penalty, **values)

    def prepare(self, fit: Struct) -> list[Call]:
        results = {name: self.run.result(name) for name in ("regressed", "sparse")}
        return self.solve(fit=fit, counts=self.run.space.struct("PathCounts", **results))

    def fit(self) -> None:
        self.cash_flows.repeat(self.prepare)

    def reweigh(self) -> None:
        pass


class LassoFit(OrdinaryFit):
    kernel, headers = "fit_lasso", ("solvers/lasso.h",)

    def __init__(self, run: NativeRun, stage: Regression) -> None:
        super().__init__(run, stage)
        self.active_set = run.space.buffer("double", 3 * self.size)

    def solve(self, **values: Any) -> list[Call]:
        return self.solver.prepare(**values, active_set=self.active_set, penalty=self.penalty)


class Probing:
    """The room to try a one-asset rule at evenly spaced prices."""

    def __init__(self, run: NativeRun) -> None:
        self.run, self.contract = run, run.table(lambda plan: plan.shape.regression.numbers)
        self.probes = run.space.buffer("Real", (len(run.structure.basis.terms) + 3) * TILE)

    @cached_property
    def struct(self) -> Struct:
        run = self.run
        return run.space.struct(
            "Probing",
            inputs=run.inputs,
            contract=self.contract(),
            reach=run.reach,
            probes=self.probes,
        )


class ConstrainedFit(OrdinaryFit):
    def __init__(self, run: NativeRun, stage: Regression) -> None:
        super().__init__(run, stage)
        self.probing = Probing(run)
        self.constrain = run.space.kernel("constrain", run.module("regressions/constrain.h"))

    def prepare(self, fit: Struct) -> list[Call]:
        values = {"probing": self.probing.struct, "equations": self.equations.struct(self.size)}
        return [*super().prepare(fit), self.constrain.prepare(1, fit=fit, **values)]


class LaterFit:
    def __init__(self, run: NativeRun, stage: Later) -> None:
        self.inner, self.cash_flows = run.make(stage.fit), run.find(NativeCashFlows)
        self.growth = run.table(lambda plan: plan.shape.regression.numbers)
        self.project = run.space.kernel("project", run.solvers("solvers/project.h"))

    def _projection(self, fit: Struct) -> list[Call]:
        return [self.project.prepare(1, fit=fit, growth=self.growth())]

    def fit(self) -> None:
        self.inner.fit()
        self.cash_flows.repeat(self._projection)

    def reweigh(self) -> None:
        pass

"""Describes a date's regression, and tests its residuals."""

from gpu_lsmc.backends.native.cash_flows import DECISIONS, NativeCashFlows
from gpu_lsmc.backends.native.equations import Solver
from gpu_lsmc.backends.native.run import NativeRun
from gpu_lsmc.simulation.regressions import Diagnostics, residual_tests
from gpu_lsmc.simulation.stages import Decision


class NativeDiagnostics:
    def __init__(self, run: NativeRun, stage: Diagnostics) -> None:
        self.run, self.cash_flows = run, run.find(NativeCashFlows)
        self.equations, space = self.cash_flows.equations, run.space
        module, solvers = run.module("regressions/diagnose.h"), run.solvers("solvers/tests.h")
        self.cut = run.layout.summed(run.shape.draws)
        self.partials = space.buffer("double", 3 * self.cut.chunks)
        self.walk, self.describe = (
            space.kernel(n, module) for n in ("inspect_paths", "describe_fit")
        )
        self.tests = {
            name: (
                space.kernel(f"sum_{name}", module),
                Solver(self.equations, "fit_test", solvers, size),
            )
            for name, size in residual_tests(run.structure.basis).items()
        }

    def inspect(self, decision: Decision) -> None:
        run, cash_flows, cut = self.run, self.cash_flows, self.cut
        values = {"fit": cash_flows.fit(), "partials": self.partials}
        self.walk(
            cut.chunks,
            cut.length * (run.work.date + run.work.regression),
            **values,
            columns=cash_flows.columns,
            chunks=run.chunks(cut),
            decision=DECISIONS.index(decision),
        )
        results = {name: run.result(name) for name in Diagnostics.FIT}
        equations = self.equations.struct(cash_flows.regressors)
        self.describe(1, **values, **results, equations=equations, chunks=cut.chunks)

    def test(self, weighted: bool) -> None:
        fit, columns = self.cash_flows.fit(), self.cash_flows.columns
        for name, (kernel, solve) in self.tests.items():
            self.equations.sum(kernel, solve.size, fit=fit, columns=columns, weighted=weighted)
            solve(fit=fit, explained=self.run.result("weighted_" * weighted + name))

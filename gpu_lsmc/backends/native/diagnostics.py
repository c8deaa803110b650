"""Describes a date's regression, and tests its residuals."""

from collections.abc import Iterator

from gpu_lsmc.backends.native.arguments import Struct
from gpu_lsmc.backends.native.cash_flows import DECISIONS, NativeCashFlows
from gpu_lsmc.backends.native.equations import Solver
from gpu_lsmc.backends.native.run import NativeRun
from gpu_lsmc.backends.native.workspace import Call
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
        self.cash_flows.repeat(self._inspection, decision)

    def test(self, weighted: bool) -> None:
        self.cash_flows.repeat(self._tests, weighted)

    def _inspection(self, fit: Struct, decision: Decision) -> Iterator[Call]:
        run, cash_flows, cut = self.run, self.cash_flows, self.cut
        values = {"fit": fit, "partials": self.partials}
        yield self.walk.prepare(
            cut.chunks,
            cut.length * (run.work.date + run.work.regression),
            **values,
            columns=cash_flows.columns,
            chunks=run.chunks(cut),
            decision=DECISIONS.index(decision),
        )
        results = {name: run.result(name) for name in Diagnostics.FIT}
        equations = self.equations.struct(cash_flows.regressors)
        yield self.describe.prepare(1, **values, **results, equations=equations, chunks=cut.chunks)

    def _tests(self, fit: Struct, weighted: bool) -> Iterator[Call]:
        values = {"fit": fit, "columns": self.cash_flows.columns, "weighted": weighted}
        for name, (kernel, solver) in self.tests.items():
            yield self.equations.prepare_sum(kernel, solver.size, **values)
            explained = self.run.result("weighted_" * weighted + name)
            yield from solver.prepare(fit=fit, explained=explained)

"""Describes a date's regression, and tests its residuals. Mirrors regressions/diagnose.h."""

import numpy as np

from gpu_lsmc.backends.reference import variances
from gpu_lsmc.backends.reference.cash_flows import ReferenceCashFlows
from gpu_lsmc.backends.reference.run import ReferenceRun
from gpu_lsmc.simulation.regressions import Diagnostics
from gpu_lsmc.simulation.stages import Decision


class ReferenceDiagnostics:
    def __init__(self, run: ReferenceRun, stage: Diagnostics) -> None:
        self.run, self.cash_flows = run, run.find(ReferenceCashFlows)

    def inspect(self, decision: Decision) -> None:
        cash_flows, sample = self.cash_flows, self.cash_flows.sample
        in_the_money = (cash_flows.seen.payoff > 0) | self.run.structure.target.accrues
        for name, value in {
            "sample_size": len(sample.rows),
            "in_the_money": in_the_money.sum(),
            "exercised": cash_flows.exercises(decision).sum(),
            "largest_leverage": sample.leverage().max(initial=0),
            "condition": sample.fit.condition if sample.fit else 0,
        }.items():
            self.run.results[name][cash_flows.stored.date] = value

    def test(self, weighted: bool) -> None:
        """Park's, White's, and Breusch, Pagan and Godfrey's."""
        sample, date, structure = (
            self.cash_flows.sample,
            self.cash_flows.stored.date,
            self.run.structure,
        )
        if sample.fit is None:
            return
        squares = sample.weights * sample.squared_residuals(sample.fit)
        park = variances.park_design(structure.basis, sample.features, self.run.scaling[date])
        fitted = sample.in_units(sample.fit.predict(sample.design) - sample.target.mean())
        for name, (design, target) in {
            "park": (park, variances.log_squares(squares)),
            "white": (np.vander(fitted, 3, increasing=True), squares),
            "breusch_pagan": (sample.design, squares),
        }.items():
            explained = variances.explained(design, target, structure.ridge)
            self.run.results["weighted_" * weighted + name][date] = explained

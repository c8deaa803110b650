"""Each kind of regression, at the date where the paths stand."""

from dataclasses import replace

import numpy as np

from gpu_lsmc.backends.reference import variances
from gpu_lsmc.backends.reference.cash_flows import ReferenceCashFlows, Sample
from gpu_lsmc.backends.reference.following import Follower
from gpu_lsmc.backends.reference.least_squares import LeastSquares
from gpu_lsmc.backends.reference.paths import Observation
from gpu_lsmc.backends.reference.run import ReferenceRun
from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.simulation.regressions import HOLD, PROBES, FittedWeights, Later, Regression

_CONSTRAINT_GRID = 6


class OrdinaryFit:
    def __init__(self, run: ReferenceRun, stage: Regression) -> None:
        self.run, self.cash_flows = run, run.find(ReferenceCashFlows)
        self.stored, self.ridge = self.cash_flows.stored, run.structure.ridge
        self.penalty, self.numbers = stage.penalty, run.member.plan.shape.regression.numbers

    def fit(self) -> None:
        sample = self.cash_flows.sample
        count, regressors = sample.design.shape
        self.run.results["regressed"] += count
        self.run.results["sparse"] += count if (count + 1) // 2 < regressors else 0
        if not np.isfinite(sample.target @ sample.target):
            self.run.results["overflow"][0] = 1
        self.keep(self.solve(sample) if count > 1 else None)

    def reweigh(self) -> None:
        pass

    def solve(self, sample: Sample) -> LeastSquares:
        design, target = sample.regressors, sample.target
        return LeastSquares.fit(design, target, sample.weights, self.ridge, self.penalty)

    def keep(self, fit: LeastSquares | None) -> None:
        self.cash_flows.sample.fit = fit
        rule = self.run.coefficients[self.stored.stride][self.stored.date]
        rule[:] = fit.coefficients if fit else HOLD * (np.arange(len(rule)) == 0)
        if not np.isfinite(rule).all():
            self.run.results["overflow"][0] = 1

    def probe(self, date: int) -> tuple[Observation, Floats]:
        rule = self.run.rule(self.stored.stride)
        return self.run.paths.probe(date, rule.spots(date, PROBES), rule.scaling[date])


class LassoFit(OrdinaryFit):
    def solve(self, sample: Sample) -> LeastSquares:
        return LeastSquares.lasso(sample.regressors, sample.target, self.ridge, self.penalty)


class ConstrainedFit(OrdinaryFit):
    def solve(self, sample: Sample) -> LeastSquares:
        """Létourneau and Stentoft's limits on the continuation value, at six evenly spaced spots:
        four for convexity, and one for each end's slope."""
        fit, (seen, design) = super().solve(sample), self.probe(self.stored.date)
        spots, structure = seen.spot, self.run.structure
        if not spots[-1] > spots[0]:
            return fit
        base = seen.control * structure.target.exact_control
        slopes = np.sort([0, self.numbers.fixed[1] * self.numbers.rows[self.stored.date, 0]])
        every = (len(spots) - 1) // (_CONSTRAINT_GRID - 1)
        steps, gap = np.diff(np.eye(_CONSTRAINT_GRID), axis=0), spots[every] - spots[0]
        differences = np.vstack([np.diff(steps, axis=0), steps[0], -steps[-1]])
        least = np.append(np.zeros(_CONSTRAINT_GRID - 2), gap * slopes * [1, -1])
        rows, sizes = differences @ design[::every], design[::every]
        rounding = 1e-7 if structure.precision == "float64" else 1e-3
        return fit.constrained(rows, least - differences @ base[::every], sizes, rounding)


class ResidualWeightedFit(OrdinaryFit):
    def __init__(self, run: ReferenceRun, stage: FittedWeights) -> None:
        super().__init__(run, stage)
        self.stage = stage

    def reweigh(self) -> None:
        sample, stage, basis = self.cash_flows.sample, self.stage, self.run.structure.basis
        if (fit := sample.fit) is None:
            return
        design = sample.design[:, : stage.variance_regressors(basis)]
        if stage.author == "park":
            scaling = self.run.scaling[self.stored.date]
            design = variances.park_design(basis, sample.features, scaling)
        for _ in range(stage.rounds):
            squares, before = sample.squared_residuals(fit), fit.predict(sample.design)
            sample.weights = variances.fitted_weights(stage.author, design, squares, self.ridge)
            self.keep(fit := self.solve(sample))
            change = sample.weights @ (fit.predict(sample.design) - before) ** 2
            if change <= stage.tolerance**2 * (sample.weights @ sample.target**2):
                return
        self.run.results["unsettled"] += stage.tolerance > 0


class AnalyticallyWeightedFit(OrdinaryFit):
    def reweigh(self) -> None:
        sample, date = self.cash_flows.sample, self.stored.date
        if sample.fit is None:
            return
        later, x = date + self.stored.stride, self.stored.market().log_return[0, sample.rows]
        sample.weights = variances.analytic_weights(
            self.numbers, date, later, self._boundary(later), x
        )
        self.keep(self.solve(sample))

    def _boundary(self, date: int) -> float:
        """Midway between the lowest and the highest price at which the decision changes."""
        _, sign, strike = self.numbers.fixed[:3]
        if date == self.run.shape.dates - 1:
            return float(strike)
        (seen, design), stride = self.probe(date), self.stored.stride
        stops = Follower(self.run.paths, self.run.rule(stride), stride).stops(date, seen, design)
        if len(changes := np.flatnonzero(np.diff(stops))):
            return float(seen.spot[[changes[0], changes[-1] + 1]].mean())
        return float(seen.spot[-1 if stops[0] == (sign < 0) else 0])


class LaterFit(OrdinaryFit):
    def __init__(self, run: ReferenceRun, stage: Later) -> None:
        super().__init__(run, stage)
        self.inner = run.make(stage.fit)

    def fit(self) -> None:
        self.inner.fit()
        if fit := self.cash_flows.sample.fit:
            now, later = self.numbers.rows[
                [self.stored.date, self.stored.date + self.stored.stride]
            ]
            self.keep(replace(fit, coefficients=fit.coefficients * np.exp(later - now)))

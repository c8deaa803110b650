"""Each path's cash flow, and its choice between exercising and holding. Mirrors kernels/moves.h."""

from dataclasses import dataclass

import numpy as np

from gpu_lsmc.backends.reference.least_squares import LeastSquares
from gpu_lsmc.backends.reference.run import ReferenceRun
from gpu_lsmc.backends.reference.stored_paths import ReferencePaths
from gpu_lsmc.base.arrays import Floats, Integers, Mask
from gpu_lsmc.simulation.checkpoints import START
from gpu_lsmc.simulation.stages import CashFlows, Decision
from gpu_lsmc.simulation.totals import Deposit


@dataclass
class Sample:
    """The paths in one date's regression. With fewer than two there is no `fit`, and all hold."""

    rows: Integers
    features: Floats
    """Standardised."""
    design: Floats
    regressors: Floats
    """The design, except under regress-later."""
    target: Floats
    gain: Floats
    """What exercise would make the target."""
    exercisable: Mask
    weights: Floats
    fit: LeastSquares | None = None

    def in_units(self, values: Floats) -> Floats:
        """Relative to the target's root mean square."""
        size = np.sqrt(np.mean(self.target**2))
        scaled: Floats = values / size if size else 0 * values
        return scaled

    def squared_residuals(self, fit: LeastSquares) -> Floats:
        return self.in_units(self.target - fit.predict(self.design)) ** 2

    def leverage(self) -> Floats:
        return self.fit.leverage(self.design, self.weights) if self.fit else 0 * self.target


class ReferenceCashFlows:
    def __init__(self, run: ReferenceRun, stage: CashFlows) -> None:
        self.run, self.stored, self.structure = run, run.find(ReferencePaths), run.structure

    def observe(self, regress: bool) -> None:
        run, paths, date, target = self.run, self.run.paths, self.stored.date, self.structure.target
        self.seen = seen = paths.observe(date, self.stored.state, stride=self.stored.stride)
        if self.structure.checked and np.isnan(seen.payoff).any():
            run.results["undefined_payoff"][0] = 1
        proceeds, offset = paths.proceeds(seen, run.control_coefficient)
        features, last = paths.standardise(seen.features, run.scaling[date]), run.shape.dates - 1
        if date == last:
            self.cash: Floats = (0 * proceeds if target.exact_control else proceeds) + offset
            self.features = features
        elif target.european == "last_step" and date == last - self.stored.stride:
            self.cash = np.maximum(seen.payoff, seen.control)
        elif self.structure.carry:
            self.cash = self.stored.carry.back(self.cash - self.offset) + offset
        else:
            self.cash += offset - self.offset
        self.offset: Floats = offset

        rows, basis = np.flatnonzero((seen.payoff > 0) | target.all_paths), self.structure.basis
        design = regressors = basis.design(features[:, rows])
        if paths.martingales.any():
            later = np.where(paths.martingales[:, None], self.features, features)
            regressors = basis.design(later[:, rows])
        self.features = features
        self.sample = Sample(
            rows=rows,
            features=features[:, rows],
            design=design,
            regressors=regressors,
            target=self.cash[rows],
            gain=(proceeds + offset)[rows],
            exercisable=paths.exercisable(seen, False)[rows],
            weights=np.ones(len(rows)),
        )

    def continuation(self) -> Floats:
        coefficients: Floats = self.run.coefficients[self.stored.stride][self.stored.date]
        return self.sample.design @ coefficients

    def exercises(self, decision: Decision) -> Mask:
        sample = self.sample
        if decision != "leave_one_out":
            return sample.exercisable & (sample.gain > self.continuation())
        if sample.fit is None:
            return np.zeros(len(sample.rows), bool)
        leverage = sample.leverage()
        beaten = sample.gain > sample.fit.leave_one_out(sample.design, sample.target, leverage)
        return sample.exercisable & beaten & (1 - leverage > self.structure.least_slack)

    def choose(self, decision: Decision) -> None:
        exercise, rows = self.exercises(decision), self.sample.rows
        if decision == "value":
            self.cash[rows] = self.continuation()
        self.cash[rows[exercise]] = self.sample.gain[exercise]

    def collect(self, deposit: Deposit) -> None:
        cash: Floats = self.cash - self.offset
        if self.structure.carry:
            self.stored.step_back(START)
            cash = self.stored.carry.back(cash)
        self.run.deposit(deposit, cash)

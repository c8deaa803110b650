"""The induction's operations on one member, in NumPy. Arithmetic is always float64."""

import numpy as np

from gpu_lsmc.arrays import Floats
from gpu_lsmc.backends.protocol import Fit, Sweep
from gpu_lsmc.backends.reference.philox import bridge_shocks
from gpu_lsmc.backends.reference.regression import LeastSquares
from gpu_lsmc.lsmc.plan import FEATURE_LIMIT, PILOT, VARIANCE_FLOOR, Member


class ReferenceRun:
    def __init__(self, member: Member) -> None:
        self.member, self.plan, self.shape = member, member.plan, member.plan.shape
        self.structure = self.shape.structure
        self.state: Floats = np.zeros(0)
        self.totals = np.zeros(self.shape.draws)
        self.scaling: list[tuple[Floats, Floats]] = []
        self.rules: dict[int, LeastSquares | None] = {}
        self.control_coefficient = 1.0
        self.regressed = self.sparse = 0

    def _shocks(self, purpose: int, step: int, draws: int) -> Floats:
        stream = self.member.stream(purpose)
        return bridge_shocks(self.plan.seed, stream, step, self.plan.process.shocks, draws)

    def _observe(self, date: int, state: Floats) -> tuple[Floats, Floats, Floats]:
        """The payoff, the control and the raw features."""
        market = self.plan.process.observe(date, state)
        quote = self.plan.claim.quote(date, market)
        control = self.plan.control.value(date, market)
        sources = {
            "spot": market.spot,
            "log_return": market.log_return,
            "summary": quote.summary,
            "payoff": quote.value[None],
            "control": control[None],
        }
        features = [sources[source][i] for source, i in self.structure.basis.features]
        return quote.value, control, np.reshape(features, (len(features), len(control)))

    def survey(self) -> None:
        paths = self.shape.pilot
        least = 1e-10 if self.structure.precision == "float64" else 1e-6
        for date in range(self.shape.dates):
            payoff, control, features = self._observe(date, self._shocks(PILOT, date, paths))
            # Paths outside the regression count as one in all, in case none is inside.
            weights = np.where((payoff > 0) | self.structure.all_paths, 1, 1 / paths)
            weights /= weights.sum()
            centre = features @ weights
            spread = np.sqrt((features - centre[:, None]) ** 2 @ weights)
            scale = np.where(spread > least * np.abs(centre), 1 / spread, 0)
            self.scaling.append((centre[:, None], scale[:, None]))
        if not self.plan.control.exact and control.std() > least * abs(control.mean()):
            slope = np.mean(payoff * (control - control.mean())) / control.var()
            self.control_coefficient = float(np.clip(slope, 0, 2))

    def sweep(self, sweep: Sweep) -> None:
        if sweep.decide is not None:
            self._decide(self.rules[sweep.decide], sweep.leave_one_out)
        if sweep.date is None:
            return
        for step in range(sweep.start - 1, sweep.date - 1, -1):
            shocks = self._shocks(sweep.stream, step, self.shape.draws)
            state = self.plan.process.retreat(step, self.state, shocks)
            self.state = state.astype(self.structure.precision)
        paths = np.hstack([self.state, -self.state][: self.structure.sides])
        payoff, control, features = self._observe(sweep.date, paths)
        gain = payoff - self.control_coefficient * control
        exact = self.plan.control.exact
        if sweep.start == self.shape.dates:
            self.cash = 0 * gain if exact else gain
        self.rows = np.flatnonzero((payoff > 0) | self.structure.all_paths)
        self.gain = gain[self.rows]
        # Holding to maturity is worth the exact control, so less than that is never taken.
        self.exercisable = (gain if exact else payoff)[self.rows] > 0
        centre, scale = self.scaling[sweep.date]
        standard = ((features[:, self.rows] - centre) * scale).clip(-FEATURE_LIMIT, FEATURE_LIMIT)
        self.design = self.structure.basis.design(standard)
        self.weights: Floats = np.ones(len(self.rows))

    def _decide(self, rule: LeastSquares | None, leave_one_out: bool) -> None:
        if rule is None:
            return
        if leave_one_out:
            leverage = rule.leverage(self.design, self.weights)
            continuation = rule.leave_one_out(self.design, self.cash[self.rows], leverage)
            continuation[1 - leverage <= self.structure.least_slack] = np.inf
        else:
            continuation = rule.predict(self.design)
        exercise = self.exercisable & (self.gain > continuation)
        self.cash[self.rows[exercise]] = self.gain[exercise]

    def _fit(self, target: Floats, regressors: int) -> LeastSquares:
        design = self.design[:, : min(regressors, (len(target) + 1) // 2)]
        return LeastSquares.fit(design, target, self.weights, self.structure.ridge)

    def solve(self, date: int, fit: Fit) -> None:
        count, regressors = self.design.shape
        if fit == "ordinary":
            self.regressed += count
            self.sparse += count if (count + 1) // 2 < regressors else 0
        self.rules[date] = self._fit(self.cash[self.rows], regressors) if count > 1 else None

    def refit(self, date: int, fit: Fit) -> None:
        if fit == "weighted":
            self.solve(date, fit)
        elif (rule := self.rules[date]) is not None:
            squares = (self.cash[self.rows] - rule.predict(self.design)) ** 2
            if (mean := squares.mean()) > 0:
                variance = self._fit(squares, self.structure.basis.count_to(2)).predict(self.design)
                self.weights = 1 / np.maximum(variance / mean, VARIANCE_FLOOR)

    def bank(self, weight: float) -> None:
        self.totals += weight * self.cash.reshape(self.structure.sides, -1).mean(axis=0)

    def fetch(self) -> Floats:
        moments = self.totals.mean(), (self.totals - self.totals[0]).var(ddof=1)
        return np.array([[*moments, self.control_coefficient, self.regressed, self.sparse]])

"""The induction's operations on one member, in NumPy. Arithmetic is always float64."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gpu_lsmc.backends.reference.draws import backward_shocks
from gpu_lsmc.backends.reference.fits import DateFit
from gpu_lsmc.backends.reference.following import Follower
from gpu_lsmc.backends.reference.paths import Observation, Paths
from gpu_lsmc.backends.reference.variances import analytic_weights
from gpu_lsmc.base.arrays import Floats, Mask
from gpu_lsmc.models.gaussian import GaussianProcess
from gpu_lsmc.simulation.checkpoints import START, Checkpoints
from gpu_lsmc.simulation.plan import (
    FRESH,
    OVERFLOW,
    PILOT,
    PROBES,
    REPORT,
    SUMMARY,
    UNDEFINED_PAYOFF,
    Member,
    Shape,
)
from gpu_lsmc.simulation.protocol import Rule, Sweep

HOLD = 1e30
"""A continuation value that nothing beats."""


class ReferenceRun:
    def __init__(self, member: Member, shape: Shape) -> None:
        self.member, self.plan, self.shape = member, member.plan, shape
        self.structure, self.paths = shape.structure, Paths(member, member.plan.base)
        basis = self.structure.basis
        self.checkpoints = Checkpoints(shape.snapshots, shape.dates)
        self.states: dict[int, Floats] = {}
        self.draws = np.arange(shape.draws)
        self.coefficients = np.zeros((len(shape.grids), shape.dates, len(basis.terms)))
        self.scaling: Floats = np.zeros((shape.dates, len(basis.features), 2))
        self.reach: Floats = np.zeros((shape.dates, 2))
        self.totals = np.zeros((3, shape.draws))
        self.summary = dict.fromkeys(SUMMARY, 0.0)
        self.tallies = dict.fromkeys(shape.tallies, (0.0, 0.0))
        self.report = {name: np.zeros(shape.dates) for name in REPORT}

    def _rule(self, grid: int) -> Rule:
        beta = self.summary["control_coefficient"]
        return Rule(self.coefficients[grid], self.scaling, self.reach, beta)

    def export(self) -> Rule:
        return self._rule(0)

    def adopt(self, rule: Rule) -> None:
        self.coefficients[0], self.scaling, self.reach = rule[:3]
        self.summary["control_coefficient"] = rule.control_coefficient

    def supply(self, date: int, columns: Sequence[Any]) -> None:
        self.states[date] = np.array(columns, self.structure.precision).astype(np.float64)

    def reveal(self, columns: int) -> Floats:
        market = self.paths.market(self.date, self.state)
        shown = np.vstack([market.spot, *market.factor])[:columns]
        return shown.astype(self.structure.precision)

    def survey(self) -> None:
        count, structure = self.shape.pilot, self.structure
        least = 1e-10 if structure.precision == "float64" else 1e-6
        state, draws = self.paths.start(count), np.arange(count)
        for date in range(self.shape.dates):
            if structure.motion == "supplied":
                state = self.states[date][:, draws % self.shape.draws]
            else:
                state = self.paths.advance(state, date - 1, date, PILOT, draws)
            payoff, control, features, spot = self.paths.observe(date, state)
            # Paths outside the regression count as one in all, in case none is inside.
            inside = (payoff > 0) | structure.all_paths
            weights = np.where(inside, 1, 1 / count) / np.where(inside, 1, 1 / count).sum()
            centre = features @ weights
            spread = np.sqrt((features - centre[:, None]) ** 2 @ weights)
            scale = np.where(spread > least * np.abs(centre), 1 / spread, 0)
            self.scaling[date] = np.column_stack([centre, scale])
            self.reach[date] = np.quantile(spot[inside], [0, 1]) if inside.any() else spot[0]
        beta = 0.0 if structure.european == "last_step" else 1.0
        if structure.european == "none" and control.std() > least * abs(control.mean()):
            beta = np.clip(np.mean(payoff * (control - control.mean())) / control.var(), 0, 2)
        self.summary["control_coefficient"] = float(beta)

    def _move(self, stream: int, date: int) -> Floats:
        """The paths' state at a date."""
        shape, process, sides = self.shape, self.plan.base.process, self.structure.sides
        if self.structure.motion == "supplied":
            return self.states[date]
        if self.structure.motion == "forward":
            for source, origin, slot, end in self.checkpoints.moves(stream, date, self.grid + 1):
                start = (
                    self.paths.start(sides * shape.draws)
                    if source == START
                    else self.states[source]
                )
                self.states[slot] = self.paths.advance(start, origin, end, stream, self.draws)
            return self.states[self.checkpoints.slot(date)]
        assert isinstance(process, GaussianProcess)
        for step in range(min(date + self.grid, shape.dates - 1), date - 1, -1):
            key = (self.plan.seed, self.member.stream(stream))
            z = backward_shocks(*key, step, process.normals, shape.draws)
            z = z if step == shape.dates - 1 else process.blend(step + 2, self.states[0], z)
            self.states[0] = z.astype(self.structure.precision)
        return np.hstack([self.states[0], -self.states[0]][:sides])

    def sweep(self, sweep: Sweep) -> None:
        self.grid, self.decision = sweep.grid, sweep.decision
        if sweep.decide is not None:
            exercise = self._exercises()
            if sweep.decision == "value":
                self.cash[self.rows] = self.fit.design @ self.coefficients[self.grid, sweep.decide]
            self.cash[self.rows[exercise]] = self.gain[exercise]
        if sweep.date is not None:
            self.date: int = sweep.date
            self.state = self._move(sweep.stream, sweep.date)
            self._arrive(sweep.date, self.paths.observe(sweep.date, self.state))

    def _arrive(self, date: int, seen: Observation) -> None:
        structure = self.structure
        if structure.checked and np.isnan(seen.payoff).any():
            self.summary["fault"] = UNDEFINED_PAYOFF
        proceeds, offset = self.paths.proceeds(seen, self.summary["control_coefficient"])
        standard = self.paths.standardise(seen.features, self.scaling[date])
        if date == self.shape.dates - 1:
            self.cash: Floats = (0 * proceeds if structure.exact_control else proceeds) + offset
            self.standard = standard
        elif structure.european == "last_step" and date == self.shape.dates - 2 - self.grid:
            self.cash = np.maximum(seen.payoff, seen.control)
        else:
            self.cash += offset - self.offset
        self.offset: Floats = offset
        later = np.where(self.paths.moving[:, None], self.standard, standard)
        self.standard, self.seen = standard, seen
        self.rows = rows = np.flatnonzero((seen.payoff > 0) | structure.all_paths)
        self.gain: Floats = (proceeds + offset)[rows]
        self.exercisable: Mask = self.paths.exercisable(seen, False)[rows]
        self.fit: DateFit = DateFit(
            self.shape, standard[:, rows], self.scaling[date], self.cash[rows], later[:, rows]
        )

    def _exercises(self) -> Mask:
        if self.decision == "leave_one_out":
            return self.exercisable & self.fit.beaten_when_left_out(self.gain)
        continuation: Floats = self.fit.design @ self.coefficients[self.grid, self.date]
        return self.exercisable & (self.gain > continuation)

    def _keep(self) -> None:
        rule, fit = self.coefficients[self.grid, self.date], self.fit.fit
        rule[:] = fit.coefficients if fit else HOLD * (np.arange(len(rule)) == 0)
        if not np.isfinite(rule).all():
            self.summary["fault"] = self.summary["fault"] or OVERFLOW

    def solve(self) -> None:
        count, regressors = self.fit.design.shape
        self.summary["regressed"] += count
        self.summary["sparse"] += count if (count + 1) // 2 < regressors else 0
        self.fit.solve()
        self._keep()

    def _probe(self) -> tuple[Observation, Floats]:
        return self.paths.probe(
            self.date, self._rule(0).spots(self.date, PROBES), self.scaling[self.date]
        )

    def constrain(self) -> None:
        seen, design = self._probe()
        slopes = np.sort([0, self.plan.guide.fixed[1] * self.plan.guide.rows[self.date, 0]])
        self.fit.constrain(seen.spot, design, seen.control * self.structure.exact_control, slopes)
        self._keep()

    def project(self) -> None:
        growth = self.plan.guide.rows
        self.fit.project(np.exp(growth[self.date + self.grid + 1] - growth[self.date]))
        self._keep()

    def locate(self) -> None:
        """Midway between the lowest and the highest price at which the decision changes."""
        seen, design = self._probe()
        stops = Follower(self.paths, self._rule(self.grid), self.grid).stops(
            self.date, seen, design
        )
        if len(changes := np.flatnonzero(np.diff(stops))):
            self.boundary = float(seen.spot[[changes[0], changes[-1] + 1]].mean())
        else:
            self.boundary = float(
                seen.spot[-1 if stops[0] == (self.plan.guide.fixed[1] < 0) else 0]
            )

    def fit_variance(self) -> None:
        self.fit.weigh_by_residuals()

    def fit_weighted(self, last: bool) -> None:
        if self.structure.weights == "analytic":
            guide, later = self.plan.guide, self.date + self.grid + 1
            boundary = guide.fixed[2] if later == self.shape.dates - 1 else self.boundary
            x = self.paths.market(self.date, self.state).log_return[0, self.rows]
            self.fit.weights = analytic_weights(guide, self.date, later, boundary, x)
        self.fit.refit()
        self._keep()
        if last and self.shape.irls_tolerance:
            self.summary["unsettled"] += not self.fit.settled

    def test(self, weighted: bool) -> None:
        first = REPORT.index("weighted_park" if weighted else "park")
        for name, value in zip(REPORT[first:], self.fit.tests(), strict=False):
            self.report[name][self.date] = value

    def inspect(self) -> None:
        for name, value in {
            "in_the_money": ((self.seen.payoff > 0) | self.structure.accrues).sum(),
            "regressed": len(self.rows),
            "condition": self.fit.fit.condition if self.fit.fit else 0,
            "largest_leverage": self.fit.leverage().max(initial=0),
            "exercised": self._exercises().sum(),
        }.items():
            self.report[name][self.date] = value

    def follow(self, variant: int, judge: int, grid: int) -> None:
        paths = Paths(self.member, self.plan.variants[variant])
        follower = Follower(Paths(self.member, self.plan.variants[judge]), self._rule(grid), grid)
        draws = self.draws[: self.shape.bumped_draws if variant else None]
        start = paths.start(self.structure.sides * len(draws))
        self.cash, self.stopped = follower.follow(paths, start, START, FRESH, draws)
        self.offset = 0 * self.cash
        if follower.undefined and self.structure.checked:
            self.summary["fault"] = UNDEFINED_PAYOFF

    def census(self) -> None:
        self.report["stopped"][:] = np.bincount(self.stopped, minlength=self.shape.dates + 1)[:-1]

    def duality_gap(self) -> None:
        self._tally("gap", Follower(self.paths, self._rule(0), 0).duality_gaps())

    def bank(self, total: int, weight: float, add: bool) -> None:
        values = (self.cash - self.offset).reshape(self.structure.sides, -1).mean(axis=0)
        kept = self.totals[total, : len(values)]
        kept[:] = weight * values + (kept if add else 0)

    def tally(self, name: str, weights: tuple[float, float, float]) -> None:
        self._tally(name, np.array(weights) @ self.totals[:, : self.shape.draws_in(name)])

    def _tally(self, name: str, values: Floats) -> None:
        self.tallies[name] = float(values.mean()), float((values - values[0]).var(ddof=1))

    def fetch(self) -> Floats:
        report = np.column_stack(list(self.report.values())).ravel() if self.shape.reports else ()
        return np.array([[*self.summary.values(), *np.ravel(list(self.tallies.values())), *report]])

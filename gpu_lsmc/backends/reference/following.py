"""Paths that run forward under a fitted rule. Mirrors kernels/follow.h and kernels/dual.h."""

import numpy as np

from gpu_lsmc.backends.reference.paths import Observation, Paths
from gpu_lsmc.base.arrays import Floats, Integers, Mask
from gpu_lsmc.simulation.checkpoints import START
from gpu_lsmc.simulation.plan import INNER, OUTER
from gpu_lsmc.simulation.protocol import Rule

_INNER_PATHS_AT_ONCE = 2**18


class Follower:
    def __init__(self, paths: Paths, rule: Rule, grid: int) -> None:
        self.paths, self.rule, self.stride = paths, rule, grid + 1
        self.shape, self.last = paths.member.plan.shape, len(rule.coefficients) - 1
        self.undefined = False

    def european_step(self, date: int) -> bool:
        return self.shape.structure.european == "last_step" and date == self.last - self.stride

    def stops(self, date: int, seen: Observation, design: Floats | None = None) -> Mask:
        exercisable = self.paths.exercisable(seen, self.european_step(date))
        if date == self.last or self.european_step(date):
            return exercisable | (date == self.last)
        if design is None:
            standard = self.paths.standardise(seen.features, self.rule.scaling[date])
            design = self.shape.structure.basis.design(standard)
        gain = sum(self.paths.proceeds(seen, self.rule.control_coefficient))
        beats: Mask = gain > design @ self.rule.coefficients[date]
        return exercisable & beats

    def _proceeds(self, date: int, seen: Observation) -> Floats:
        self.undefined |= bool(np.isnan(seen.payoff).any())
        if date == self.last and self.shape.structure.exact_control:
            return np.zeros(len(seen.payoff))
        return self.paths.proceeds(seen, self.rule.control_coefficient)[0]

    def follow(
        self, movers: Paths, state: Floats, origin: int, purpose: int, draws: Integers
    ) -> tuple[Floats, Integers]:
        """Each path's cash flow, net of the control, and the date of it: the number of dates if
        it never exercises. `movers` may be in a bumped market."""
        cash, stopped = np.zeros(state.shape[1]), np.full(state.shape[1], self.last + 1)
        alive, branch = np.ones(len(cash), bool), origin + 1
        for date in reversed(range(self.last, origin, -self.stride)):
            state = movers.advance(state, origin, date, purpose, draws, branch)
            seen, origin = movers.observe(date, state), date
            judged = self.paths.observe(date, state, movers.market(date, state))
            stop = alive & self.stops(date, judged)
            cash[stop] = self._proceeds(date, seen)[stop]
            lapses = date == self.last and (self.shape.structure.accrues | ~(seen.payoff > 0))
            stopped[stop & ~np.asarray(lapses)] = date
            alive &= ~stop
        return cash, stopped

    def duality_gaps(self) -> Floats:
        """On each outer path, the most that any date pays above the rule's own martingale.

        Dates at which exercise cannot be best need no inner paths (Broadie and Cao).
        """
        outer = np.arange(self.shape.outer_paths)
        state, (gap, forgone) = self.paths.start(len(outer)), np.zeros((2, len(outer)))
        for date in range(self.last):
            state = self.paths.advance(state, date - 1 if date else START, date, OUTER, outer)
            seen = self.paths.observe(date, state)
            rows = np.flatnonzero(self.paths.exercisable(seen, self.european_step(date)))
            excess = self._proceeds(date, seen)[rows] - self._continuation(date, state, rows)
            stop = self.stops(date, seen)[rows]
            gap[rows] = np.maximum(gap[rows], np.where(stop, 0, excess) - forgone[rows])
            forgone[rows] += np.where(stop, excess, 0)
        gaps: Floats = np.maximum(gap, -forgone)
        return gaps

    def _continuation(self, date: int, state: Floats, rows: Integers) -> Floats:
        inner, sides, means = self.shape.inner_draws, self.shape.structure.sides, [np.zeros(0)]
        size = max(_INNER_PATHS_AT_ONCE // (inner * sides * len(state)), 1)
        for first in range(0, len(rows), size):
            some = rows[first : first + size]
            draws = (some[:, None] * inner + np.arange(inner)).ravel()
            start = np.tile(np.repeat(state[:, some], inner, axis=1), sides)
            cash, _ = self.follow(self.paths, start, date, INNER, draws)
            means.append(cash.reshape(sides, len(some), inner).mean(axis=(0, 2)))
        return np.concatenate(means)

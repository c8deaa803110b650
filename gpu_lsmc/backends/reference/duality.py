"""Andersen and Broadie's duality gap. Mirrors kernels/dual.h."""

import numpy as np

from gpu_lsmc.backends.reference.following import Follower
from gpu_lsmc.backends.reference.paths import Observation
from gpu_lsmc.backends.reference.run import ReferenceRun
from gpu_lsmc.base.arrays import Floats, Integers
from gpu_lsmc.simulation.plan import INNER, OUTER
from gpu_lsmc.simulation.stages import Duality

_INNER_PATHS_AT_ONCE = 2**18


class ReferenceDuality:
    def __init__(self, run: ReferenceRun, stage: Duality) -> None:
        self.run, self.stage = run, stage

    def measure(self) -> None:
        """Dates at which exercise cannot be best need no inner paths that follow the rule (Broadie
        and Cao). The gap is counted from the rule's own date."""
        paths, outer = self.run.paths, np.arange(self.stage.outer_paths)
        follower, state = Follower(paths, self.run.rule(1), 1), paths.start(len(outer))
        gap, forgone = np.full(len(outer), -np.inf), np.zeros(len(outer))
        stopped = np.zeros(len(outer), bool)
        for date in range(follower.last):
            state = paths.advance(state, date - 1, date, OUTER, outer)[0]
            seen = paths.observe(date, state, stride=1)
            may, stop = (
                paths.exercisable(seen, follower.european_step(date)),
                follower.stops(date, seen),
            )
            rows, mean = np.flatnonzero(may | self.stage.one_date), np.zeros(len(outer))
            mean[rows] = self._continuation(follower, date, state, rows)
            proceeds = follower.proceeds(date, seen)
            worth = np.where(stop, proceeds, self._holding(seen) if self.stage.one_date else mean)
            gap = np.where(may, np.maximum(gap, proceeds - worth - forgone), gap)
            stopped |= stop
            gap, forgone = gap + ~stopped * (worth - mean), forgone + stopped * (worth - mean)
        self.run.totals[self.stage.total] = np.maximum(gap, -forgone)

    def _continuation(self, follower: Follower, date: int, state: Floats, rows: Integers) -> Floats:
        inner, sides, means = self.stage.inner_draws, self.run.structure.sides, [np.zeros(0)]
        size = max(_INNER_PATHS_AT_ONCE // (inner * sides * len(state)), 1)
        for first in range(0, len(rows), size):
            some = rows[first : first + size]
            draws = (some[:, None] * inner + np.arange(inner)).ravel()
            start = np.tile(np.repeat(state[:, some], inner, axis=1), sides)
            if self.stage.one_date:
                cash = self._follow_one_date(follower, start, date, draws)
            else:
                cash, _ = follower.follow(self.run.paths, start, date, INNER, draws)
            means.append(cash.reshape(sides, len(some), inner).mean(axis=(0, 2)))
        return np.concatenate(means)

    def _follow_one_date(
        self, follower: Follower, state: Floats, origin: int, draws: Integers
    ) -> Floats:
        """To the next date, where those that hold are worth what the surface says."""
        paths, date = self.run.paths, origin + 1
        state, carry = paths.advance(state, origin, date, INNER, draws, date, hedge=True)
        seen = paths.observe(date, state, stride=1)
        stop = follower.stops(date, seen)
        return carry.back(np.where(stop, follower.proceeds(date, seen), self._holding(seen)))

    def _holding(self, seen: Observation) -> Floats:
        return -self.run.paths.proceeds(seen, self.run.control_coefficient)[1]

"""Andersen and Broadie's duality gap. Mirrors kernels/dual.h."""

import numpy as np

from gpu_lsmc.backends.reference.following import Follower
from gpu_lsmc.backends.reference.run import ReferenceRun
from gpu_lsmc.base.arrays import Floats, Integers
from gpu_lsmc.simulation.plan import INNER, OUTER
from gpu_lsmc.simulation.stages import Duality

_INNER_PATHS_AT_ONCE = 2**18


class ReferenceDuality:
    def __init__(self, run: ReferenceRun, stage: Duality) -> None:
        self.run, self.stage = run, stage

    def measure(self) -> None:
        """Dates at which exercise cannot be best need no inner paths (Broadie and Cao)."""
        paths, outer = self.run.paths, np.arange(self.stage.outer_paths)
        follower = Follower(paths, self.run.rule(1), 1)
        state, (gap, forgone) = paths.start(len(outer)), np.zeros((2, len(outer)))
        for date in range(follower.last):
            state = paths.advance(state, date - 1, date, OUTER, outer)[0]
            seen = paths.observe(date, state, stride=1)
            rows = np.flatnonzero(paths.exercisable(seen, follower.european_step(date)))
            continuation = self._continuation(follower, date, state, rows)
            excess = follower.proceeds(date, seen)[rows] - continuation
            stop = follower.stops(date, seen)[rows]
            gap[rows] = np.maximum(gap[rows], np.where(stop, 0, excess) - forgone[rows])
            forgone[rows] += np.where(stop, excess, 0)
        self.run.totals[self.stage.total] = np.maximum(gap, -forgone)

    def _continuation(self, follower: Follower, date: int, state: Floats, rows: Integers) -> Floats:
        inner, sides, means = self.stage.inner_draws, self.run.structure.sides, [np.zeros(0)]
        size = max(_INNER_PATHS_AT_ONCE // (inner * sides * len(state)), 1)
        for first in range(0, len(rows), size):
            some = rows[first : first + size]
            draws = (some[:, None] * inner + np.arange(inner)).ravel()
            start = np.tile(np.repeat(state[:, some], inner, axis=1), sides)
            cash, _ = follower.follow(self.run.paths, start, date, INNER, draws)
            means.append(cash.reshape(sides, len(some), inner).mean(axis=(0, 2)))
        return np.concatenate(means)

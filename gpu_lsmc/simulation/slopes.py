"""The pass that differentiates fresh paths in all its inputs at once. docs/greeks.md has the
method."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.simulation.plan import Plan
from gpu_lsmc.simulation.stages import Stage

SLOPES = "slopes"
"""Its results: a mean and that mean's variance for each input, and then for each curvature."""


class SlopeOperations(Protocol):
    def differentiate(self) -> None:
        """Each cash flow, net of the control, with its date of exercise kept."""


@dataclass(frozen=True)
class Slopes(Stage[SlopeOperations]):
    """Its inputs are the plan's `nudges`."""

    groups: tuple[int, ...]
    """How many inputs each has: one, or one for each asset that moves no other asset."""
    draws: int
    weights: tuple[float, ...]
    """Of each grid of dates in a cash flow. They add up to 1."""
    curvatures: int
    """In the spots, which are then the first group: none, each one's own, or also each pair's."""
    twins: bool
    """Whether a mirror image differs in its first step alone, which a short step's score needs."""
    exposed: bool
    """Whether slopes are net of the learned hedge's."""

    @property
    def count(self) -> int:
        return sum(self.groups) + self.curvatures

    def results(self, dates: int) -> dict[str, int]:
        return {SLOPES: 2 * self.count}


def score_weights(plan: Plan) -> Floats:
    """[assets, normals + 1]: each first normal's weight in a spot's score, and then the share by
    which a delta falls as its own spot rises, all else being equal."""
    loadings = plan.base.process.loadings()
    assert loadings is not None
    rises = sum(nudge.log_spots for nudge in plan.nudges[: len(loadings)])
    weights = np.linalg.solve(loadings @ loadings.T, loadings)
    return np.asarray(np.c_[weights, np.full(len(weights), 1 - plan.base.power)].T * rises).T

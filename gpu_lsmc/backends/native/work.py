"""How much a block has to do, so that no launch runs long enough for a display's watchdog.

Work is in float64 instructions, counted generously: they are what a consumer card runs slowly.
"""

from itertools import pairwise
from typing import NamedTuple, Self

from gpu_lsmc.backends.native.layout import FULL_GRID
from gpu_lsmc.simulation.plan import Plan

SLOW_DEVICE = 0.645e12
"""The float64 instructions a second of an RTX 4090: two lanes in each of 128 multiprocessors, at
2.52 GHz."""

LAUNCH = 0.25 * SLOW_DEVICE
"""A launch is cut into pieces of this much work or more, and so of less than twice as much."""

BLOCK = LAUNCH / FULL_GRID
"""The most for a block whose work can be chosen."""


class Work(NamedTuple):
    """Of one draw."""

    steps: float
    """Through the whole timeline."""
    date: float
    """To be observed at one date, and set against the rule."""
    regression: float
    """To take part in one regression, or find its leverage."""

    @classmethod
    def of(cls, plan: Plan) -> Self:
        structure, base = plan.shape.structure, plan.base
        sizes, regressors = structure.sizes, len(structure.basis.terms)
        # A model reads each of its fixed numbers about once, and they hold any correlations.
        market = 50 * sizes.state + base.process.numbers.fixed.size
        step = 125 * (sizes.normals + sizes.uniforms) + structure.sides * (100 + 2 * market)
        if structure.sampler == "sobol":  # A quantile for each level of the bridge.
            step += 300 * sizes.normals * (1 + plan.shape.steps.bit_length())
        date = 250 + market + 3 * len(structure.claim.generated) + 5 * regressors
        if guidance := structure.guidance:
            reading = 500 + 4 * market + 3 * len(structure.claim.generated)
            date += reading * (1 + guidance.ridges)
            step += structure.sides * reading * (1 + 2 * guidance.ridges + 2 * (sizes.uniforms > 0))
        regression = regressors * (regressors + 8) / 2
        return cls(plan.shape.steps * step, structure.sides * date, structure.sides * regression)

    def whole_path(self, dates: int) -> float:
        return self.steps + dates * self.date


def pieces(blocks: int, work: float) -> list[tuple[int, int]]:
    """The first block and the count of each launch, for blocks that each have so much work."""
    if blocks * work <= LAUNCH:
        return [(0, blocks)]
    launches = blocks // max(int(LAUNCH // work), 1)
    ends = [k * blocks // launches for k in range(launches + 1)]
    return [(first, end - first) for first, end in pairwise(ends)]

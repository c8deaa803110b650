"""Cash dividends, around any process whose state starts with log returns. Mirrors dividends.h."""

import numpy as np

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.parts import Code, Draws, Market, Numbers, Process
from gpu_lsmc.parts.surprises import Jumping, Surprise

_LEAST_SHARE = 1e-12
"""What stands for a price of zero, as a share of today's."""


class Paying(Process):
    def __init__(self, motion: Process, spot: Floats, cash: Floats) -> None:
        """`cash` is [points, assets], paid as the step to each point opens."""
        self.motion, self.share = motion, cash / spot
        self.assets, self.start, self.factors = motion.assets, motion.start, motion.factors
        self.normals, self.uniforms = motion.normals, motion.uniforms
        headers = (*motion.code.headers, "models/dividends.h")
        self.code = Code(f"Paying<{motion.code.type}>", headers, surprises=motion.code.surprises)
        self.numbers = Numbers(motion.numbers.fixed, np.hstack([motion.numbers.rows, self.share]))

    def pay(self, point: int, state: Floats) -> Floats:
        state = state.copy()
        for i in np.flatnonzero(self.share[point]):
            state[i] = np.log(np.maximum(np.exp(state[i]) - self.share[point, i], _LEAST_SHARE))
        return state

    def advance(self, point: int, state: Floats, draws: Draws) -> Floats:
        return self.motion.advance(point, state, draws)

    def surprise(self, point: int, opened: Floats, closed: Floats, normal: Floats) -> Surprise:
        return self.motion.surprise(point, opened, closed, normal)

    def jumping(self, point: int) -> Jumping | None:
        return self.motion.jumping(point)

    def odds(self) -> Floats:
        return self.motion.odds()

    def loadings(self) -> Floats | None:
        return None if self.share[1].any() else self.motion.loadings()

    def observe(self, point: int, state: Floats) -> Market:
        return self.motion.observe(point, state)

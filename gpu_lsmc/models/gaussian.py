"""The process of any model whose log prices are Gaussian. Mirrors models/gaussian.h."""

import numpy as np

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.models.correlation import Mixing
from gpu_lsmc.parts import Code, Draws, Market, Numbers, Process
from gpu_lsmc.parts.surprises import LEAST_SURVIVAL, Surprise


class GaussianProcess(Process):
    """ln(S / S₀) = mean + deviation · R z, where each z is a standard normal at every point.

    From one point to the next z' = ρ z + √(1 − ρ²) ε. That chain reads the same in both directions,
    so paths can be drawn from the last date back (a Brownian bridge) and need not be stored.
    """

    def __init__(
        self,
        spot: Floats,
        mean: Floats,
        vol: Floats,
        clock: Floats,
        decay: Floats,
        correlation: Floats,
        reverts: bool = False,
    ) -> None:
        """`mean` is [points, assets]. Each variance is vol² · `clock`, and `decay` is the share
        of a log price's distance from its mean that survives each step: all of it, unless the
        model is one that `reverts`."""
        self.spot, self.mean, self.correlation = spot, mean, correlation
        self.vol, self.clock, self.reverts = vol, clock, reverts
        self.deviation = np.outer(np.sqrt(clock), vol)
        known = np.divide(clock[:-1], clock[1:], out=np.zeros(len(clock) - 1), where=clock[1:] > 0)
        self.decay = decay
        self.link = np.append(0.0, (decay[1:] * np.sqrt(known)).clip(max=1))
        self.fresh = np.sqrt((1 - self.link) * (1 + self.link))
        self.mixing = Mixing.of(correlation)
        self.assets, self.normals = len(spot), self.mixing.shocks
        self.start = np.zeros(self.normals)
        self.code = Code(f"Gaussian<{self.mixing.type}>", ("models/gaussian.h",), surprises=True)
        self.news = self.fresh / np.maximum(decay, LEAST_SURVIVAL)
        self.numbers = Numbers(
            np.concatenate([spot, self.mixing.packed()]),
            np.column_stack([self.link, self.fresh, mean, self.deviation, self.news]),
        )

    def advance(self, point: int, state: Floats, draws: Draws) -> Floats:
        return self.blend(point, state, draws.normal)

    def blend(self, step: int, state: Floats, shocks: Floats) -> Floats:
        """The state at either end of a step, from the state at the other."""
        moved: Floats = self.link[step] * state + self.fresh[step] * shocks
        return moved

    def surprise(self, point: int, opened: Floats, closed: Floats, normal: Floats) -> Surprise:
        deviation = self.news[point] * self.deviation[point, :, None]
        return Surprise(deviation * self.mixing.apply(normal), deviation, self.correlation)

    def observe(self, point: int, state: Floats) -> Market:
        shocks = self.mixing.apply(state)
        log_return = self.mean[point, :, None] + self.deviation[point, :, None] * shocks
        return Market(self.spot[:, None] * np.exp(log_return), log_return)

    def loadings(self) -> Floats | None:
        if self.decay[1] < LEAST_SURVIVAL:
            return None
        return np.asarray(self.news[1] * self.deviation[1, :, None] * self.mixing.root)

    def log_means(self, power: float) -> Floats | None:
        if self.reverts:
            return None
        return np.asarray(power * self.mean + (power * self.deviation) ** 2 / 2)[:, 0]

    def tilted(self, power: float) -> Process:
        mean = self.mean + power * self.deviation**2
        return type(self)(self.spot, mean, self.vol, self.clock, self.decay, self.correlation)

    def persistence(self) -> Floats:
        """The correlation of each point's z with the last point's."""
        return _products_after(self.link)

    def elasticity(self) -> Floats:
        """How much of a move in a log price at each point is left at the last."""
        return _products_after(self.decay)


def _products_after(factors: Floats) -> Floats:
    return np.append(np.cumprod(factors[:0:-1])[::-1], 1.0)

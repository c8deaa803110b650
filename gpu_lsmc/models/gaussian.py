"""The process of any model whose log prices are Gaussian. Mirrors models/gaussian.h."""

import numpy as np

from gpu_lsmc.arrays import Floats
from gpu_lsmc.models.correlation import Mixing
from gpu_lsmc.parts import Code, Market, Numbers, Process


class GaussianProcess(Process):
    """ln(S / S₀) = mean + deviation · R z, where each z is a standard normal at every date.

    From one date to the next z' = ρ z + √(1 − ρ²) ε. That chain reads the same in both directions,
    so paths can be drawn from the last date back (a Brownian bridge) and need not be stored.
    """

    def __init__(
        self, spot: Floats, mean: Floats, deviation: Floats, link: Floats, correlation: Floats
    ) -> None:
        """`mean` and `deviation` are [steps, assets]; `link[s]` is ρ between steps s − 1 and s."""
        self.spot, self.mean, self.deviation, self.link = spot, mean, deviation, link
        self.correlation = correlation
        self.mixing = Mixing.of(correlation)
        self.assets = len(spot)
        self.shocks = self.mixing.shocks
        self.fresh = np.sqrt((1 - link) * (1 + link))
        self.code = Code(f"Gaussian<{self.mixing.type}>", "models/gaussian.h")
        self.numbers = Numbers(
            np.concatenate([spot, self.mixing.packed()]),
            np.column_stack([link, self.fresh, mean, deviation]),
        )

    def retreat(self, step: int, state: Floats, shocks: Floats) -> Floats:
        """The state at the end of a step, from the state at the end of the next."""
        if step + 1 == len(self.link):
            return shocks
        moved: Floats = self.link[step + 1] * state + self.fresh[step + 1] * shocks
        return moved

    def observe(self, step: int, state: Floats) -> Market:
        shocks = self.mixing.apply(state)
        log_return = self.mean[step, :, None] + self.deviation[step, :, None] * shocks
        return Market(self.spot[:, None] * np.exp(log_return), log_return)

    def persistence(self) -> Floats:
        """The correlation of each step's z with the last step's."""
        return np.append(np.cumprod(self.link[:0:-1])[::-1], 1.0)

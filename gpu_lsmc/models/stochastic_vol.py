"""What the processes of one asset with a random volatility share. Mirrors stochastic_vol.h."""

import numpy as np

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.parts import Market, Process
from gpu_lsmc.parts.terms import Feature


class StochasticVolatility(Process):
    """The state starts with the log return and the variance; the first fixed number is the spot."""

    assets = 1
    factors = (Feature("factor"),)

    def observe(self, point: int, state: Floats) -> Market:
        return Market(self.numbers.fixed[0] * np.exp(state[:1]), state[:1], state[1:2])


def default_step(horizon: float, reversion: float, vol_of_vol: float) -> float:
    """Short beside the contract's life, and beside the times in which the volatility changes."""
    fastest = max(32, 10 * reversion, 32 * vol_of_vol**2)
    return min(1 / min(fastest, 2048), horizon / 16)


def fair_quadratic(linear: Floats, square: Floats, z: Floats) -> Floats:
    """linear · z + square · z², less the constant that gives its exponential a mean of 1."""
    room = 1 - 2 * square
    fair: Floats = (linear + square * z) * z - linear**2 / (2 * room) + np.log(room) / 2
    return fair

"""What a step brings that no path could foresee. A learned hedge holds positions in it."""

from typing import NamedTuple, Protocol

import numpy as np

from gpu_lsmc.base.arrays import Floats, Integers

LEAST_SURVIVAL = 0.05


class Surprise(NamedTuple):
    """In a model's variables: its log prices, and then any volatility factor. Each move has a mean
    of zero, and is the change as the step opens that would have had the same effect."""

    move: Floats
    """[variables, paths]."""
    deviation: Floats
    """Of each move, given the state: the same shape, or one column."""
    correlation: Floats
    """[variables, variables], with a last axis of paths if it differs by path."""

    def covariance(self, a: Floats, b: Floats) -> Floats:
        """Of two weighted sums of the moves."""
        a, b = np.broadcast_arrays(a * self.deviation, b * self.deviation, self.move)[:2]
        shared = self.correlation.ndim == 2
        mixed = self.correlation @ b if shared else np.einsum("ijp,jp->ip", self.correlation, b)
        total: Floats = (a * mixed).sum(axis=0)
        return total


def pair_surprise(move: Floats, variances: Floats, covariance: Floats, survives: float) -> Surprise:
    """In a log price and a factor, of whose level so much survives the step."""
    deviation, scale = np.sqrt(variances), np.array([[1], [1 / max(survives, LEAST_SURVIVAL)]])
    product, one = deviation.prod(axis=0), np.ones(move.shape[1])
    rho = np.divide(covariance, product, out=0 * one, where=product > 0)
    return Surprise(scale * move, scale * deviation, np.array([[one, rho], [rho, one]]))


class Draws(Protocol):
    """One step's random numbers, as [numbers, paths]."""

    normal: Floats
    uniform: Floats

    def more(self, block: int, paths: Integers) -> Floats:
        """Four more uniforms for some of the paths. Each block gives its own."""


class Jumping(Protocol):
    """One step's jumps in the log prices, apart from the rest of the step."""

    @property
    def chance(self) -> float:
        """That it has any."""

    @property
    def moments(self) -> Floats:
        """[(mean, variance), assets, 1], of each asset's sum."""

    def drawn(self, draws: Draws) -> Floats:
        """[assets, paths]: those that it has."""

    def forced(self, draws: Draws) -> Floats:
        """Others, as they would be if one were certain."""

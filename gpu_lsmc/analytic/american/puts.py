"""The problem that every approximation solves, and the form of its answer."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from gpu_lsmc.analytic.roots import RowFunction, find_roots
from gpu_lsmc.analytic.vanillas import Columns
from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.models.black import Real


@dataclass(frozen=True)
class Puts(Columns):
    """American puts with a strike of 1. Spots are [..., puts], so that they broadcast."""

    maturity: Floats
    rate: Floats
    dividend_yield: Floats
    vol: Floats
    quoted_rate: Floats
    """The contract's own rate, which is `dividend_yield` where the put stands for a call."""

    def expiring(self, maturity: Floats) -> Self:
        return replace(self, maturity=maturity)

    @property
    def deviation(self) -> Floats:
        return self.vol * np.sqrt(self.maturity)

    @property
    def log_drift(self) -> Floats:
        return self.rate - self.dividend_yield - self.vol**2 / 2

    def d2(self, spot: Real, strike: Real = 1.0) -> Floats:
        value: Floats = (np.log(spot / strike) + self.log_drift * self.maturity) / self.deviation
        return value

    def legs(self, spot: Real, strike: Real = 1.0) -> tuple[Floats, Floats]:
        """The values of 1 in cash and of 1 in the asset, paid at maturity below `strike`."""
        from scipy.special import ndtr  # Slow to import, and fixed_point has no need of it.

        d2 = self.d2(spot, strike)
        cash = np.exp(-self.rate * self.maturity) * ndtr(-d2)
        return cash, np.exp(-self.dividend_yield * self.maturity) * ndtr(-d2 - self.deviation)

    def european(self, spot: Real, strike: Real = 1.0) -> Floats:
        cash, asset = self.legs(spot, strike)
        return strike * cash - spot * asset

    def exponent(self, discount: Floats) -> Floats:
        """The negative λ for which S^λ grows at the rate `discount`."""
        drift, variance = self.log_drift, self.vol**2
        root = np.sqrt(drift**2 + 2 * variance * discount)
        return np.where(drift > 0, -(drift + root) / variance, 2 * discount / (drift - root))

    @property
    def perpetual_boundary(self) -> Floats:
        """The boundary long before expiry, which is its lowest."""
        power = self.exponent(self.rate)
        return power / (power - 1)

    @property
    def final_boundary(self) -> Floats:
        """The boundary just before expiry, which is its highest."""
        return self.rate / np.maximum(self.rate, self.dividend_yield)


@dataclass(frozen=True)
class Solution:
    boundary: Floats
    """The spot at or below which to exercise today; NaN where the method fails."""
    held: Callable[[Floats], Floats]
    """The value at spots above the boundary."""

    def value(self, spot: Floats) -> Floats:
        held = self.held(np.maximum(spot, self.boundary))
        return np.where(spot <= self.boundary, 1 - spot, np.maximum(held, 1 - spot))


def find_boundary(puts: Puts, gain: RowFunction, low: Floats | None = None) -> Floats:
    """The spot above `low` at which the `gain` of exercising over holding is zero."""
    start = np.log(puts.perpetual_boundary / 4 if low is None else low)
    rows, strike = np.arange(len(start)), np.zeros_like(start)
    return np.exp(find_roots(lambda log, own: gain(np.exp(log), own), rows, start, strike, 1e-13))

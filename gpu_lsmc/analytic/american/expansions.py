"""Expansions of the boundary near expiry (Paletta §4.4), priced through Kim's integral.

Each has one formula for a yield below the rate, one for a yield equal to it and one above. The
outer two fail as the yield nears the rate. The boundary falls as the yield rises, so the middle
formula is a bound on both, and is used as one.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gpu_lsmc.analytic.american.kim import earnings
from gpu_lsmc.analytic.american.puts import Puts, Solution
from gpu_lsmc.analytic.quadrature import gauss_legendre
from gpu_lsmc.base.arrays import Floats

_BETA_0 = 0.451723


@dataclass(frozen=True)
class Expansion:
    formulas: Callable[[Puts], tuple[Floats, Floats, Floats]]
    last_xi: float
    """The ξ beyond which the formula for a yield below the rate turns back up."""

    def reach(self, puts: Puts) -> Floats:
        """The longest maturity at which the expansion's small quantities are still small."""
        carry = puts.rate - puts.dividend_yield
        drift = np.where(carry > 0, np.exp(2 * self.last_xi) / (8 * np.pi), 0.25)
        by_rate = np.exp(-2) / (4 * np.sqrt(np.pi) * puts.rate)  # η ≤ −2
        by_vol = np.minimum(drift * (puts.vol / carry) ** 2, 0.06 / puts.vol**2)
        return np.asarray(np.minimum(by_rate, by_vol))

    def boundary(self, puts: Puts) -> Floats:
        below, equal, above = self.formulas(puts)
        carry = puts.rate - puts.dividend_yield
        chosen = np.select(
            [carry > 0, carry < 0], [np.maximum(below, equal), np.minimum(above, equal)], equal
        )
        return np.asarray(np.clip(chosen, puts.perpetual_boundary, puts.final_boundary))

    def __call__(self, puts: Puts) -> Solution:
        # With t = T sin²θ, the square roots at both ends of the integral become smooth.
        angles, weights = gauss_legendre(np.zeros(()), np.array(np.pi / 2), 32)
        boundaries = self.boundary(puts.expiring(np.outer(np.cos(angles) ** 2, puts.maturity)))

        def held(spot: Floats) -> Floats:
            value = puts.european(spot)
            for angle, weight, boundary in zip(angles, weights, boundaries, strict=True):
                flow = earnings(puts.expiring(puts.maturity * np.sin(angle) ** 2), boundary, spot)
                value = value + weight * puts.maturity * np.sin(2 * angle) * flow
            return value

        within = puts.maturity <= self.reach(puts)
        return Solution(np.where(within, self.boundary(puts), np.nan), held)


def _logarithms(puts: Puts) -> tuple[Floats, Floats]:
    """ξ and η of eq. 4.29. The thesis prints the rate in η under the root, against eq. 4.28."""
    carry = (puts.rate - puts.dividend_yield) / puts.vol
    xi = np.log(8 * np.pi * carry**2 * puts.maturity) / 2
    return xi, np.log(4 * np.sqrt(np.pi) * puts.rate * puts.maturity)


def _evans_kuske_keller(puts: Puts) -> tuple[Floats, Floats, Floats]:
    xi, eta = _logarithms(puts)
    spread = np.sqrt(2) * puts.deviation
    above = puts.final_boundary * (1 - _BETA_0 * spread)
    return 1 - spread * np.sqrt(-xi), 1 - spread * np.sqrt(-eta), above


def _zhang_li(puts: Puts) -> tuple[Floats, Floats, Floats]:
    xi, eta = _logarithms(puts)
    spread = np.sqrt(2) * puts.deviation
    u = -xi - 1 / (2 * xi) + 1 / (8 * xi**2) + 11 / (24 * xi**3)
    v = -eta - np.log(-eta) * (1 / 2 + 1 / (4 * eta)) - (1 - 5 / (4 * np.sqrt(2 * np.pi))) / eta
    less = 2 * (puts.rate - puts.dividend_yield) / puts.vol**2
    more = 2 * (puts.rate + puts.dividend_yield) / puts.vol**2
    beta_1 = 0.144914 * less
    beta_2 = -0.009801 - 0.041764 * more + 0.014829 * less**2
    beta_3 = -0.000618 - 0.002087 * less - 0.015670 * less * more - 0.001052 * less**3
    root = spread / 2
    w = _BETA_0 + root * (beta_1 + root * (beta_2 + root * beta_3))
    above = puts.final_boundary * np.exp(-spread * w)
    return np.exp(-spread * np.sqrt(u)), np.exp(-spread * np.sqrt(v)), above


EXPANSIONS = {
    "evans_kuske_keller": Expansion(_evans_kuske_keller, -0.5),
    "zhang_li": Expansion(_zhang_li, -1.0),
}

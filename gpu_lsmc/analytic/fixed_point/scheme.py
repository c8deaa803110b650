"""How finely the boundary is held and integrated. Both implementations read it from here."""

from functools import cache
from typing import NamedTuple

import numpy as np

from gpu_lsmc.analytic.quadrature import gauss_legendre
from gpu_lsmc.base.arrays import Floats

SETTLED = 14.0
"""A boundary nears its perpetual level as exp(−λτ), and is held flat from this λτ on."""
PASTING = 3
"""The weight of the smooth-pasting equation, in deviations. Value matching alone converges slowly,
and smooth pasting alone diverges where the drift is strong, so the weight fades as exp(−λτ)."""
PRICE_POINTS = 24
"""In each of the three parts of the price's integral."""
FIRST_PART = 200
"""How many times shorter that is than the second. It serves a spot close to the boundary."""


class Level(NamedTuple):
    degree: int
    """Of the Chebyshev polynomial in √τ that holds the boundary's squared logarithm."""
    points: int
    """In each integral."""
    tolerance: float
    """Sweeps end once no node's logarithm moves by so much, weighted by its effect on a price."""


LEVELS = (Level(6, 8, 1e-5), Level(12, 14, 1e-7), Level(28, 28, 1e-8))
"""Each starts from the one before. Only a hard put takes the last."""
HARD = 0.2
"""Of (|rate| + |yield|) × maturity, or a tenth of λ × maturity."""
MOST_SWEEPS = 200
"""At each level."""


@cache
def nodes(degree: int) -> tuple[Floats, Floats]:
    """√(τ / horizon) at each node but expiry's, where the polynomial is zero, and the matrix from
    its values there to its coefficients."""
    roots = np.sin(np.pi / 2 * np.arange(degree + 1) / degree) ** 2
    return roots[1:], np.linalg.inv(np.polynomial.chebyshev.chebvander(2 * roots - 1, degree))[
        :, 1:
    ]


@cache
def rule(points: int) -> Floats:
    """[points, (√t, √(1 − t), weight)] for t from 0 to 1. With t = sin²θ, square roots at either
    end are smooth."""
    angles, weights = gauss_legendre(np.zeros(()), np.full((), np.pi / 2), points)
    return np.stack([np.sin(angles), np.cos(angles), weights * np.sin(2 * angles)], axis=1)


@cache
def packed() -> Floats:
    """As `Level` in vanillas/fixed_point.h reads it, after the price's rule."""
    levels = (
        part for level in LEVELS for part in (level, *nodes(level.degree), rule(level.points))
    )
    return np.concatenate([np.ravel(part) for part in (rule(PRICE_POINTS), *levels)])

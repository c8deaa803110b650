"""Geske and Johnson (1984): the put that may be exercised today and on two or three dates."""

from functools import partial

import numpy as np
from scipy.special import ndtr

from gpu_lsmc.analytic.american.puts import Puts, Solution, find_boundary
from gpu_lsmc.analytic.quadrature import gauss_legendre, total
from gpu_lsmc.base.arrays import Floats, Integers
from gpu_lsmc.models.black import density

_REACH = 7 * np.sqrt(2)


def geske_johnson(puts: Puts, steps: int) -> Solution:
    step = puts.expiring(puts.maturity / steps)
    later = np.ones((1, len(puts.rate)))  # The boundary on each date to come, the nearest first.

    def gain(spot: Floats, rows: Integers) -> Floats:
        return 1 - spot - _bermudan(step[rows], later[:, rows], spot)

    for _ in range(steps):
        later = np.vstack([find_boundary(puts, gain), later])
    return Solution(later[0], partial(_bermudan, step, later[1:]))


def _bermudan(step: Puts, boundaries: Floats, spot: Floats) -> Floats:
    """Paletta's eq. 3.35: the strike less the asset, on the first date below the boundary."""
    value = np.zeros_like(spot)
    for amount, discount, drift in (
        (1.0, step.rate, step.log_drift),
        (-spot, step.dividend_yield, step.log_drift + step.vol**2),
    ):
        levels = [
            (np.log(boundary / spot) - drift * step.maturity * date) / step.deviation
            for date, boundary in enumerate(boundaries, 1)
        ]
        for date, chance in enumerate(_first_falls(levels), 1):
            value = value + amount * np.exp(-discount * step.maturity * date) * chance
    return value


def _first_falls(levels: list[Floats]) -> list[Floats]:
    """For each date, the chance that a standard Gaussian walk is first below its level there.

    Given the second date, the first and third are independent, so one integral serves for both the
    bivariate and the trivariate normal probability.
    """
    chances = [ndtr(levels[0])]
    if len(levels) > 1:
        second = np.clip(levels[1], -_REACH, _REACH)
        for date, end in ((2, -_REACH), (3, _REACH))[: len(levels) - 1]:
            walk, weights = gauss_legendre(second, np.full_like(second, end), 40)
            survived = ndtr((walk / 2 - levels[0]) * np.sqrt(2))
            terms = np.abs(weights) * density(walk / np.sqrt(2)) / np.sqrt(2) * survived
            chances.append(total(terms if date == 2 else terms * ndtr(levels[2] - walk)))
    return chances

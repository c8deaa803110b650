"""Kim (1990): the European value, and the interest less the yield earned below the boundary."""

from functools import partial

import numpy as np

from gpu_lsmc.analytic.american.puts import Puts, Solution, find_boundary
from gpu_lsmc.base.arrays import Floats, Integers


def earnings(until: Puts, boundary: Floats, spot: Floats) -> Floats:
    """The integrand of Paletta's eq. 3.43, at the time `until.maturity`."""
    cash, asset = until.legs(spot, boundary)
    return until.rate * cash - until.dividend_yield * spot * asset


def kim(puts: Puts, steps: int) -> Solution:
    """The integral by the trapezoid rule, and the boundary date by date from expiry."""
    step = puts.expiring(puts.maturity / steps)
    later = puts.final_boundary[None]

    def gain(spot: Floats, rows: Integers) -> Floats:
        own = step[rows]
        # A spot on the boundary is below it half the time in the next instant.
        first = own.maturity * (own.rate - own.dividend_yield * spot) / 4
        return 1 - spot - _held(own, later[:, rows], spot) - first

    for _ in range(steps):
        later = np.vstack([find_boundary(puts, gain), later])
    return Solution(later[0], partial(_held, step, later[1:]))


def _held(step: Puts, boundaries: Floats, spot: Floats) -> Floats:
    value = step.expiring(len(boundaries) * step.maturity).european(spot)
    for date, boundary in enumerate(boundaries, 1):
        weight = step.maturity / (2 if date == len(boundaries) else 1)
        value = value + weight * earnings(step.expiring(date * step.maturity), boundary, spot)
    return value

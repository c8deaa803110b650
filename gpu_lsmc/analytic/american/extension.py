"""Paletta's extension method (Proposition 4.2.1), over any solution for the end of the life."""

from itertools import pairwise

import numpy as np

from gpu_lsmc.analytic.american.flat import touch
from gpu_lsmc.analytic.american.puts import Puts, Solution
from gpu_lsmc.analytic.quadrature import gauss_legendre, total
from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.models.black import density

_REACH = 7.5
"""Standard deviations of the log price that the integral covers."""


def extend(puts: Puts, tail: Floats, short: Solution, barrier: Floats) -> Solution:
    """Exercise at `barrier` until `tail` years are left, and from then on hold `short`."""
    head, last = puts.expiring(puts.maturity - tail), puts.expiring(tail)
    spread = head.deviation
    # The integrand bends at the short put's boundary and around its strike. Heights are ln(S / Λ).
    strike = -np.log(barrier)
    fades = strike + 5 * last.deviation + np.abs(last.log_drift) * tail
    bends = (np.log(short.boundary / barrier), strike, fades)

    def held(spot: Floats) -> Floats:
        start = np.log(spot / barrier)
        centre = start + head.log_drift * head.maturity
        low, high = (np.maximum(centre + side * _REACH * spread, 0) for side in (-1, 1))
        survivors = np.zeros_like(spot)
        for left, right in pairwise([low, *(np.clip(bend, low, high) for bend in bends), high]):
            height, weights = gauss_legendre(left, right, 28)
            untouched = -np.expm1(-2 * start * height / spread**2)
            chance = weights * density((height - centre) / spread) / spread * untouched
            survivors = survivors + total(chance * short.value(barrier * np.exp(height)))
        early = (1 - barrier) * touch(head, barrier, spot)
        value: Floats = early + np.exp(-head.rate * head.maturity) * survivors
        return value

    return Solution(barrier, held)

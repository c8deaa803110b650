"""Exercise at a flat barrier. It is a policy that a holder could follow, and so a lower bound."""

from functools import partial

import numpy as np
from scipy.special import log_ndtr, ndtr

from gpu_lsmc.analytic.american.puts import Puts, Solution
from gpu_lsmc.base.arrays import Floats


def bjerksund_stensland(puts: Puts) -> Solution:
    """The 1993 method, whose barrier lies between the boundary's two limits."""
    carry = (puts.dividend_yield - puts.rate) * puts.maturity
    # In the terms of the equivalent call, which is how the barrier is published.
    final, perpetual = 1 / puts.final_boundary, 1 / puts.perpetual_boundary
    pace = np.maximum(carry + 2 * puts.deviation, 0) * final / (perpetual - final)
    barrier = 1 / (final - (perpetual - final) * np.expm1(-pace))
    return Solution(barrier, partial(barrier_put, puts, barrier))


def touch(puts: Puts, barrier: Floats, spot: Floats) -> Floats:
    """The value of 1 paid when the spot first falls to the barrier, if that is before maturity."""
    height, variance = np.log(spot / barrier), puts.vol**2
    speed = np.sqrt(puts.log_drift**2 + 2 * puts.rate * variance)
    first, second = (
        np.exp(
            -height * (puts.log_drift + signed) / variance
            + log_ndtr((signed * puts.maturity - height) / puts.deviation)
        )
        for signed in (speed, -speed)
    )
    value: Floats = first + second
    return value


def barrier_put(puts: Puts, barrier: Floats, spot: Floats) -> Floats:
    """The put exercised at the barrier or else at maturity, for a spot above the barrier."""
    height, strike = np.log(spot / barrier), -np.log(barrier)
    value = (1 - barrier) * touch(puts, barrier, spot)
    for amount, discount, drift in (
        (1.0, puts.rate, puts.log_drift),
        (-spot, puts.dividend_yield, puts.log_drift + puts.vol**2),
    ):
        # The chance of ending between the barrier and the strike, less its mirror image.
        centre, image = (drift * puts.maturity + side * height for side in (1, -1))
        mirror = -2 * drift * height / puts.vol**2
        chance = ndtr((strike - centre) / puts.deviation) - ndtr(-centre / puts.deviation)
        chance -= np.exp(mirror + log_ndtr(image / puts.deviation))
        chance += np.exp(mirror + log_ndtr((image - strike) / puts.deviation))
        value = value + amount * np.exp(-discount * puts.maturity) * chance
    return value

"""What the kernel and its NumPy twin are given, and what they find."""

from typing import NamedTuple, Self

import numpy as np

from gpu_lsmc.analytic.american.puts import Puts
from gpu_lsmc.analytic.fixed_point.scheme import HARD, SETTLED
from gpu_lsmc.base.arrays import Floats


class Problem(NamedTuple):
    """Puts with a strike of 1, in the order in which the kernel reads their numbers."""

    maturity: Floats
    rate: Floats
    dividend_yield: Floats
    vol: Floats
    drift: Floats
    """Of the log price."""
    settling: Floats
    """The λ of `SETTLED`."""
    log_spot: Floats
    longest: Floats
    """The most time for which the boundary must be found."""
    turn: Floats
    """When the forward price reaches the region, or else when the chance of that has faded."""
    weight: Floats
    """About how much of a move in the boundary reaches the price."""
    horizon: Floats
    """A first guess."""
    upper_start: Floats
    lower_start: Floats
    """The boundaries' logarithms at expiry."""
    levels: Floats
    """How many of the scheme's to take."""

    @classmethod
    def of(cls, puts: Puts, spot: Floats, double: bool) -> Self:
        r, q, vol, drift = puts.rate, puts.dividend_yield, puts.vol, puts.log_drift
        settling = r + drift**2 / (2 * vol**2)
        settles = (settling > 0) & ((drift > 0) | (not double))
        longest = np.minimum(puts.maturity, np.where(settles, SETTLED / settling, np.inf))
        even = np.log(np.where((q > r) | double, r / q, 1))  # Where exercising earns nothing.
        upper, lower = (0 * even, even) if double else (even, np.full_like(even, -np.inf))
        soonest = np.minimum((lower / 2.6) ** 2, -lower) / vol**2
        horizon = np.where(settles, longest, np.minimum(longest, soonest))
        log_spot = np.log(spot)
        turn = (np.clip(log_spot, lower, upper) - log_spot) / drift
        turn = np.where(turn > 0, turn, longest)
        weight = np.clip((np.abs(r) + np.abs(q)) * np.sqrt(longest) / vol, 0.01, 1)
        hardness = np.maximum(np.abs(r) + np.abs(q), settling / 10) * puts.maturity
        market = (puts.maturity, r, q, vol, drift, settling, log_spot)
        return cls(*market, longest, turn, weight, horizon, upper, lower, 2.0 + (hardness > HARD))


class Found(NamedTuple):
    premium: Floats
    """Over the European, for a spot outside the region. NaN if the sweeps did not settle."""
    upper: Floats
    lower: Floats
    """Today's boundaries; zero where there is none."""

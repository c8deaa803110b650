"""Li (2010): between the European put and the one whose strike grows at the rate."""

import numpy as np
from scipy.special import exprel

from gpu_lsmc.analytic.american.puts import Puts, Solution, find_boundary
from gpu_lsmc.base.arrays import Floats, Integers


def li(puts: Puts) -> Solution:
    """Paletta's eqs. 3.46 and 3.47: the upper bound's weight is a power of the spot."""
    grown = np.exp(puts.rate * puts.maturity)
    power = puts.exponent(1 / (puts.maturity * exprel(-puts.rate * puts.maturity)))

    def gain(spot: Floats, rows: Integers) -> Floats:
        cash, asset = puts[rows].legs(spot)
        upper_cash, upper_asset = puts[rows].legs(spot, grown[rows])
        lower = cash - spot * asset
        gap = grown[rows] * upper_cash - spot * upper_asset - lower
        elasticity = power[rows] - spot * (upper_asset - asset) / gap
        pasted: Floats = 1 - spot - lower + spot * (1 - asset) / elasticity
        return pasted

    boundary = find_boundary(puts, gain)
    lower = puts.european(boundary)
    weight = (1 - boundary - lower) / (puts.european(boundary, grown) - lower)

    def held(spot: Floats) -> Floats:
        lower = puts.european(spot)
        return lower + weight * (spot / boundary) ** power * (puts.european(spot, grown) - lower)

    return Solution(boundary, held)

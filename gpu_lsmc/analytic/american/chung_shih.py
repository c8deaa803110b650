"""Chung and Shih (2009): European puts that together meet the payoff smoothly on the boundary."""

import numpy as np

from gpu_lsmc.analytic.american.puts import Puts, Solution, find_boundary
from gpu_lsmc.base.arrays import Floats, Integers


def chung_shih(puts: Puts, steps: int) -> Solution:
    """From expiry back, each date adds a put struck at its boundary, to expire a step later."""
    step = puts.expiring(puts.maturity / steps)
    new_cash, new_asset = step.legs(1.0)
    everyone = np.arange(len(puts.rate))
    holdings = [(np.ones_like(puts.rate),) * 3]  # The amount, strike and steps left of each.

    def portfolio(spot: Floats, rows: Integers) -> tuple[Floats, Floats]:
        """Its value, and minus its delta."""
        own = step[rows]
        value = short = np.zeros_like(spot)
        for amount, strike, left in holdings:
            cash, asset = own.expiring(left[rows] * own.maturity).legs(spot, strike[rows])
            value = value + amount[rows] * (strike[rows] * cash - spot * asset)
            short = short + amount[rows] * asset
        return value, short

    def gain(spot: Floats, rows: Integers) -> Floats:
        value, short = portfolio(spot, rows)
        return 1 - spot - value - (1 - short) * spot * (new_cash[rows] / new_asset[rows] - 1)

    for date in range(steps):
        if date:
            holdings = [(amount, strike, left + 1) for amount, strike, left in holdings]
        # The portfolio is nearest the payoff where its delta is −1; roots below that mean nothing.
        # Where the premium is tiny it can pass above the payoff, and the date then adds no put.
        nearest = find_boundary(puts, lambda spot, rows: portfolio(spot, rows)[1] - 1)
        nearest = np.fmax(nearest, puts.perpetual_boundary / 4)
        apart = gain(nearest, everyone) <= 0
        boundary = np.where(apart, nearest, find_boundary(puts, gain, nearest))
        amount = np.where(apart, 0, 1 - portfolio(boundary, everyone)[1]) / new_asset
        holdings.append((amount, boundary, np.ones_like(amount)))
    return Solution(boundary, lambda spot: portfolio(spot, everyone)[0])

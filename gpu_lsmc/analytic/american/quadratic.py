"""Barone-Adesi and Whaley (1987), and Ju and Zhong's (1999) correction to it.

Both take the early-exercise premium to decay with time as 1 − exp(−rate · time left). That is the
contract's own rate for a call too, so the results are the published call formulas.
"""

import numpy as np
from scipy.special import exprel, ndtr

from gpu_lsmc.analytic.american.puts import Puts, Solution
from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.models.black import density


def premium_decay(puts: Puts) -> Floats:
    """∂ ln h / ∂τ, for h = 1 − exp(−rate · τ)."""
    return 1 / (puts.maturity * exprel(puts.quoted_rate * puts.maturity))


def baw(puts: Puts) -> Solution:
    power = puts.exponent(puts.rate + premium_decay(puts))
    boundary, premium = _paste(puts, power)
    return Solution(
        boundary, lambda spot: puts.european(spot) + premium * (spot / boundary) ** power
    )


def ju_zhong(puts: Puts) -> Solution:
    decay = premium_decay(puts)
    power = puts.exponent(puts.rate + decay)
    boundary, premium = _paste(puts, power)
    # Paletta's α₃ and α₄ (eq. 3.42), with derivatives by time left, which survive a zero rate.
    slope = puts.vol**2 * power + puts.log_drift
    ageing = -decay * (decay + puts.quoted_rate) / slope
    cash, asset = puts.legs(boundary)
    european_ageing = (
        np.exp(-puts.rate * puts.maturity) * density(puts.d2(boundary)) * puts.deviation
    ) / (2 * puts.maturity) + (puts.dividend_yield * boundary * asset - puts.rate * cash)
    square = ageing / (2 * slope)
    linear = -(european_ageing / premium + decay + square * puts.vol**2) / slope

    def held(spot: Floats) -> Floats:
        distance = np.log(spot / boundary)
        divisor = 1 - distance * (square * distance + linear)
        divisor = np.where(divisor > 0.1, divisor, np.nan)  # The correction has a pole.
        value: Floats = puts.european(spot) + premium * np.exp(power * distance) / divisor
        return value

    return Solution(boundary, held)


def _paste(puts: Puts, power: Floats) -> tuple[Floats, Floats]:
    """The boundary at which a premium in S^power meets the payoff smoothly, and that premium.

    Newton's method within a bracket: it needs a third of the evaluations that `find_boundary` does.
    """
    low, high = np.log(puts.perpetual_boundary) - 8, np.zeros_like(power)
    guess = np.maximum(np.log(puts.final_boundary) - puts.deviation, low + 8)
    boundary, premium = np.full((2, len(power)), np.nan)
    rows = np.arange(len(power))
    for _ in range(100):
        spot = np.exp(guess)
        d2 = puts.d2(spot)
        # One less each leg of the European, in a form that keeps its digits at small rates.
        lost_cash = np.expm1(-puts.rate * puts.maturity)
        lost_asset = np.expm1(-puts.dividend_yield * puts.maturity)
        cash = (1 + lost_cash) * ndtr(d2) - lost_cash
        asset = spot * ((1 + lost_asset) * ndtr(d2 + puts.deviation) - lost_asset)
        gain = cash - asset + asset / power
        slope = ((1 + lost_cash) * density(d2) / puts.deviation + asset) / power - asset
        step = gain / slope
        done = np.abs(step) < 1e-12
        boundary[rows[done]], premium[rows[done]] = spot[done], -(asset / power)[done]
        low, high = np.where(gain > 0, guess, low), np.where(gain > 0, high, guess)
        guess = guess - step
        guess = np.where((low < guess) & (guess < high), guess, (low + high) / 2)
        if done.all():
            break
        if done.any():
            puts = puts[~done]
            rows, power, guess, low, high = (a[~done] for a in (rows, power, guess, low, high))
    return boundary, premium

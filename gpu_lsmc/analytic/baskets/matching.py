"""A basket's price from its moments, and the cases in which moments say too little."""

from typing import NamedTuple

import numpy as np

from gpu_lsmc.analytic.baskets.hermite import hermite_call
from gpu_lsmc.analytic.baskets.moments import basket_moments
from gpu_lsmc.analytic.baskets.shifted_lognormal import shifted_lognormal_call
from gpu_lsmc.analytic.deal import Deal
from gpu_lsmc.analytic.engines import Hermite, ShiftedLognormal
from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.base.errors import PricingError

# Above the first of each pair, errors of 3% are common with four moments; above the second, 15%.
_KURTOSIS = (6.0, 20.0)
_DISTANCE = (1.0, 2.0)


class Matched(NamedTuple):
    price: Floats
    """NaN where the moments cannot be matched."""
    kurtosis: Floats
    distance: Floats
    """Standard deviations that the strike is out of the money. Both are 0 for an exact price."""


def matched_prices(deal: Deal, spots: Floats, method: Hermite | ShiftedLognormal) -> Matched:
    """From each row of `spots` in place of the deal's own."""
    hermite = isinstance(method, Hermite)
    moments = basket_moments(deal, spots, method.moments if isinstance(method, Hermite) else 4)
    gain = deal.sign * (moments.mean - deal.strike)
    distance = -gain / moments.deviation
    # A put on a basket is a call on its negative, whose odd moments change sign.
    standard = moments.standard * deal.sign ** np.arange(3, 3 + moments.standard.shape[1])
    value = moments.deviation * (hermite_call if hermite else shifted_lognormal_call)(
        standard, distance
    )
    # With weights of one sign, the basket stays on one side of its shifts.
    room = deal.strike - deal.weights @ deal.shift * np.exp(deal.rate * deal.maturity)
    decided = (deal.weights.min() >= 0 >= room) or (deal.weights.max() <= 0 <= room)
    # Whatever the law, the second and the fourth moment each bound the time value.
    bound = np.fmin(0.25 / np.abs(distance), standard[:, 1] / np.abs(distance) ** 3)
    negligible = moments.deviation * np.fmin(bound, 0.5) <= 1e-8 * (spots @ np.abs(deal.weights))
    exact = decided | negligible
    value = np.maximum(np.where(exact, 0, value), gain)
    return Matched(
        np.exp(-deal.rate * deal.maturity) * value,
        np.where(exact, 0, standard[:, 1]),
        np.where(exact, 0, distance),
    )


def basket_value(deal: Deal, method: Hermite | ShiftedLognormal) -> tuple[float, tuple[str, ...]]:
    """The price and any doubts about it."""
    found = matched_prices(deal, deal.spot[None], method)
    price, kurtosis, distance = (float(column[0]) for column in found)
    if np.isnan(kurtosis):
        raise PricingError("vol: the basket's moments are lost to rounding; use engine=lsmc")
    unreliable = f"engine={method.resolved()['engine']} is unreliable"
    doubts = []
    for measure, (doubted, refused), message in (
        (kurtosis, _KURTOSIS, f"vol: {unreliable} on tails this heavy (kurtosis {kurtosis:.3g})"),
        (distance, _DISTANCE, f"strike: {unreliable} {distance:.3g} deviations out of the money"),
    ):
        if measure > refused:
            raise PricingError(f"{message}; use engine=lsmc")
        if measure > doubted:
            doubts.append(f"{message}; check with engine=lsmc")
    if np.isnan(price):
        raise PricingError(
            "moments: no polynomial was found that has the basket's; use engine=lsmc"
        )
    return price, tuple(doubts)

"""The exact moments of a basket at maturity (Paletta's Proposition 2.3.1)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gpu_lsmc.analytic.deal import Deal
from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.base.errors import PricingError

_MOST_TERMS = 5_000_000


@dataclass(frozen=True)
class Moments:
    """Of one basket from several starting points, which are the first axis of each array."""

    mean: Floats
    deviation: Floats
    standard: Floats
    """The standardised moments of orders 3 and up; NaN where rounding has spoilt them."""


def basket_moments(deal: Deal, spots: Floats, order: int) -> Moments:
    """From each row of `spots` in place of the deal's own."""
    years, assets = deal.maturity, len(deal.weights)
    if math.comb(assets + order - 1, order) > _MOST_TERMS:
        raise PricingError(
            f"spot: {assets} assets are too many for {order} moments; use engine=lsmc"
        )
    forwards = (
        deal.weights * (spots - deal.shift) * np.exp((deal.rate - deal.dividend_yield) * years)
    )
    random_mean = forwards.sum(axis=1)
    # E[Bᵏ] − E[B]ᵏ keeps digits that E[Bᵏ] would lose when the central moments are taken.
    excess, sizes = np.array(list(_excess_moments(deal, forwards, order))).swapaxes(0, 1)
    central, rounding = [], []
    for k in range(2, order + 1):
        factors = np.array([math.comb(k, j) * (-random_mean) ** (k - j) for j in range(2, k + 1)])
        central.append((factors * excess[: k - 1]).sum(axis=0))
        rounding.append((np.abs(factors) * sizes[: k - 1]).sum(axis=0) * np.finfo(float).eps)
    deviation = np.sqrt(np.maximum(central[0], 0))
    scales = deviation ** np.arange(3, order + 1)[:, None]
    standard = np.where(np.array(rounding[1:]) < 1e-5 * scales, central[1:] / scales, np.nan)
    mean = random_mean + deal.weights @ deal.shift * np.exp(deal.rate * years)
    return Moments(mean, deviation, standard.T)


def _excess_moments(deal: Deal, forwards: Floats, order: int) -> Iterator[tuple[Floats, Floats]]:
    """For k from 2, E[Bᵏ] − E[B]ᵏ and the sum of its terms' sizes.

    A term is a choice of k assets in rising order, made by adding one to each choice of k − 1.
    """
    assets, covariance = len(deal.weights), deal.covariance * deal.maturity
    repeat_cost = np.diff(_jump_exponents(deal, order), axis=1)
    chosen = [np.arange(assets, dtype=np.int16)]
    repeats, exponent, products = np.ones(assets, dtype=int), np.zeros(assets), forwards
    for k in range(2, order + 1):
        children = assets - chosen[-1].astype(int)
        parent = np.repeat(np.arange(len(children)), children)
        added = np.arange(len(parent)) - (np.cumsum(children) - assets)[parent]
        chosen = [column[parent] for column in chosen]
        repeats = np.where(added == chosen[-1], repeats[parent] + 1, 1)
        exponent = exponent[parent] + repeat_cost[added, repeats - 1]
        for column in chosen:
            exponent += covariance[column, added]
        chosen.append(added.astype(np.int16))
        products = products[:, parent] * forwards[:, added] * (k / repeats)  # With the multinomial.
        terms = products * np.expm1(exponent)
        yield terms.sum(axis=1), np.abs(terms).sum(axis=1)


def _jump_exponents(deal: Deal, order: int) -> Floats:
    """[assets, powers from 0]: the jumps' part of ln E[(S / forward)^power]."""
    powers = np.arange(order + 1.0)
    exponents = np.zeros((len(deal.jumps), order + 1))
    for asset, jumps in enumerate(deal.jumps):
        if jumps and deal.weights[asset] and deal.maturity:
            exponents[asset] = deal.maturity * (jumps.cumulant(powers) - powers * jumps.growth)
            if not np.isfinite(exponents[asset]).all():
                field = "jump_up_rate" if hasattr(jumps, "up_rate") else "jump_vol"
                raise PricingError(
                    f"{field}: leaves the basket no finite moment of order {order}; use engine=lsmc"
                )
    return exponents

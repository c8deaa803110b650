"""Moment matching on random baskets, against Sobol simulation."""

import numpy as np
from scipy.special import ndtri
from scipy.stats import poisson, qmc

from bench.papers.runs import Runs
from gpu_lsmc import PricingError
from gpu_lsmc.analytic import Hermite, ShiftedLognormal
from gpu_lsmc.analytic.baskets.matching import basket_value
from gpu_lsmc.analytic.deal import Deal
from gpu_lsmc.models.jump_laws import NormalJumps

# Each method, with the thesis's share within 2% and its mean error, over all of Set 1.
METHODS = {
    "shifted log-normal": (ShiftedLognormal(), "60.1%", "1.37%"),
    "4 moments": (Hermite(moments=4), "75.6% A, 76.3% B", "0.40%"),
    "6 moments": (Hermite(moments=6), "85.1% A, 89.8% B", "0.58% A, 0.37% B"),
}


def scenario(generator):
    assets, uniform = generator.integers(2, 16), generator.uniform
    spot, weights = uniform(70, 130, assets), uniform(-1, 1, assets)
    directions = generator.standard_normal((assets, assets + 1))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    return Deal(
        sign=1,
        strike=uniform(0.8, 1.2) * (weights @ spot),
        weights=weights,
        times=uniform(0.1, 1, 1),
        spot=spot,
        vol=uniform(0.1, 0.6, assets),
        rate=uniform(0, 0.1),
        dividend_yield=np.zeros(assets),
        shift=uniform(0, 20, assets),
        correlation=directions @ directions.T,
        jumps=tuple(NormalJumps(*uniform([0, -0.3, 0], [0.2, 0, 0.3])) for _ in range(assets)),
    )


def simulated(deal, generator, replications=8):
    """The price and its standard error from scrambled Sobol points, with the basket as control."""
    years, assets = deal.maturity, len(deal.spot)
    holdings = deal.weights * (deal.spot - deal.shift)
    strike = deal.strike * np.exp(-deal.rate * years) - deal.weights @ deal.shift
    # Turn the shocks so that the first moves the basket most.
    root = np.linalg.cholesky(deal.covariance * years)
    root = root @ np.linalg.qr(np.column_stack([root.T @ holdings, np.eye(assets)]))[0]
    prices = []
    for _ in range(replications):
        points = qmc.Sobol(3 * assets, rng=generator).random(2**13).clip(1e-12, 1 - 1e-12)
        logs = ndtri(points[:, :assets]) @ root.T - deal.vol**2 * years / 2
        for asset, jumps in enumerate(deal.jumps):
            shares = poisson.cdf(np.arange(12), jumps.intensity * years)
            counts = np.searchsorted(shares, points[:, assets + asset])
            sizes = np.sqrt(counts) * jumps.vol * ndtri(points[:, 2 * assets + asset])
            growth = jumps.intensity * np.expm1(jumps.mean + jumps.vol**2 / 2)
            logs[:, asset] += counts * jumps.mean + sizes - growth * years
        basket = np.exp(logs) @ holdings
        prices.append(np.mean(np.maximum(basket - strike, 0) - (basket - holdings.sum()) / 2))
    return np.mean(prices), np.std(prices, ddof=1) / np.sqrt(replications)


def table_2_3(runs: Runs) -> None:
    """Table 2.3: random baskets under displaced jumps.

    The thesis draws correlations as in Hardin et al. (2013), with settings that it does not give.
    Here they are the cosines between random directions in one more dimension than there are assets.
    """
    count = 10 if runs.quick else 1000
    generator = np.random.default_rng(0)
    deals = [scenario(generator) for _ in range(count)]
    benchmark, noise = np.array([simulated(deal, generator) for deal in deals]).T
    print(f"{count} scenarios; the benchmark's median standard error is", end=" ")
    print(f"{np.median(noise / np.maximum(benchmark, 1e-12)):.3%}. The thesis is in brackets.")
    for name, (method, good, mean) in METHODS.items():
        prices, doubted = np.full(count, np.nan), np.zeros(count, dtype=bool)
        for row, deal in enumerate(deals):
            try:
                with np.errstate(all="ignore"):
                    prices[row], doubts = basket_value(deal, method)
                doubted[row] = bool(doubts)
            except PricingError:
                pass
        errors = np.abs(prices / benchmark - 1)
        print(f"\n{name}: priced {np.mean(~np.isnan(prices)):.1%}, warned {doubted.mean():.1%}")
        print(f"  within 2%, of all scenarios  {np.mean(errors < 0.02):.1%} ({good})")
        print(f"  mean error, of those priced  {np.nanmean(errors):.2%} ({mean})")
        quiet = errors[~doubted]
        print(f"  with no warning: mean {np.nanmean(quiet):.2%}, largest {np.nanmax(quiet):.2%}")

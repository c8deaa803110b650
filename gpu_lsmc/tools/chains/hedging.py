"""The delta-hedging experiment of Paletta's §2.4.2 and §4.3.2.

Sell the option at the engine's price and hold its delta, adjusted on equally spaced dates. The
error is the portfolio less the payoff, on the day that the option is exercised or expires.
"""

from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from gpu_lsmc.analytic.american.estimates import estimate
from gpu_lsmc.analytic.baskets.matching import matched_prices
from gpu_lsmc.analytic.batch import CHUNK, column_prices
from gpu_lsmc.analytic.chain import fits_columns
from gpu_lsmc.analytic.deal import Deal
from gpu_lsmc.analytic.engines import Analytic, Grid, Hermite, QuasiAnalytic, ShiftedLognormal
from gpu_lsmc.analytic.greeks import spot_bump
from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.base.errors import InputError
from gpu_lsmc.base.fields import Number, Value, Whole
from gpu_lsmc.base.limits import MAX_DATES
from gpu_lsmc.contracts.request import Request
from gpu_lsmc.engines.pricing import price
from gpu_lsmc.models.correlation import Mixing

_HOLDER = QuasiAnalytic(engine="kim", steps=32)
"""The boundary on which the holder exercises, whichever engine hedges."""


class Hedging(Value):
    rebalances: Whole = 12
    paths: Whole = 1000
    seed: Whole = 0
    drift: Number | None = None
    """The real growth of each price a year; None for the rate less the yield."""

    def _check(self) -> None:
        self._require("rebalances", lambda n: 1 <= n <= MAX_DATES, f"1 to {MAX_DATES:,}")
        self._require("paths", lambda n: 2 <= n <= 10**6, "2 to 1,000,000")
        self._require("seed", lambda n: n >= 0, "zero or more")
        self._require("drift", lambda d: abs(d) < 1, "a decimal between -1 and 1")


@dataclass(frozen=True)
class HedgeErrors:
    errors: Floats
    exercised_early: float
    missed: float
    """The share of adjustments for which the engine had no delta, and the last hedge was kept."""

    def summary(self) -> dict[str, float]:
        cells = {}
        for name, sample in (("mean_error", self.errors), ("mean_square_error", self.errors**2)):
            cells[name] = float(sample.mean())
            cells[f"{name}_stderr"] = float(sample.std(ddof=1) / np.sqrt(len(sample)))
        return cells | {"exercised_early": self.exercised_early}


def hedge_request(request: Request, study: Hedging) -> dict[str, Any]:
    """The result's columns."""
    method = request.method
    by_columns = fits_columns(request) and not isinstance(method, Grid)
    if not by_columns and not isinstance(method, Hermite | ShiftedLognormal):
        raise InputError(
            "engine: hedging takes fixed_point, an approximation such as ju_zhong, hermite, "
            "shifted_lognormal, or closed_form on one gbm asset"
        )
    deal = Deal.of(request)
    if deal.maturity == 0 or (deal.deviation < 1e-6 and not any(deal.jumps)):
        raise InputError(f"{'vol' if deal.maturity else 'maturity'}: leaves no risk to hedge")
    today = price(request.option, request.model, method)
    found = hedge(deal, cast(Analytic, method), today.price, study)
    if not np.isfinite(found.errors**2).all():
        raise InputError("vol: the paths overflow; check its size")
    missed = f"engine: gave no delta for {found.missed:.2%} of adjustments, which were skipped"
    warnings = [*today.warnings, *[missed] * (found.missed > 0)]
    cells = {"price": today.price, **found.summary(), "error": None, "warnings": warnings}
    return {**cells, **today.method, **dict(study)}


@np.errstate(all="ignore")
def hedge(deal: Deal, method: Analytic, premium: float, study: Hedging) -> HedgeErrors:
    years = deal.maturity / study.rebalances
    dates = years * np.arange(study.rebalances)
    generator = np.random.default_rng(study.seed)
    boundaries = np.full(len(dates), np.nan)
    if deal.american:
        ages = deal.as_columns(deal.spot.repeat(len(dates))).aged(dates)
        boundaries = estimate(ages, _HOLDER, checked=False).outputs["boundary"]
    spots = np.tile(deal.spot, (study.paths, 1))
    held, wealth = np.zeros_like(spots), np.full(study.paths, premium)
    alive = np.ones(study.paths, dtype=bool)
    missed = adjustments = 0
    for date, boundary in zip(dates, boundaries, strict=True):
        now = deal.aged(date)
        alive &= ~(deal.sign * (spots[:, 0] - boundary) >= 0)
        if not len(rows := np.flatnonzero(alive)):
            break
        deltas = _deltas(now, spots[rows], method)
        known = np.isfinite(deltas).all(axis=1)
        held[rows[known]] = deltas[known]
        missed, adjustments = missed + int((~known).sum()), adjustments + len(rows)
        # Every path moves, so that engines which share a seed share their paths.
        later = _advance(now, spots, years, study.drift, generator)[rows]
        cash = (wealth[rows] - (held[rows] * spots[rows]).sum(axis=1)) * np.exp(deal.rate * years)
        wealth[rows] = cash + (held[rows] * later) @ np.exp(deal.dividend_yield * years)
        spots[rows] = later
    payoff = np.maximum(deal.sign * (spots @ deal.weights - deal.strike), 0)
    return HedgeErrors(wealth - payoff, float(1 - alive.mean()), missed / max(adjustments, 1))


def _deltas(deal: Deal, spots: Floats, method: Analytic) -> Floats:
    """[paths, assets]"""
    bumps = spot_bump(replace(deal, spot=spots))
    moves = np.eye(spots.shape[1])[:, None] * bumps
    moved = np.concatenate([spots + moves, spots - moves]).reshape(-1, spots.shape[1])
    # A basket's moments take up to assets^moments numbers for each path.
    size = int(np.clip(10**7 // spots.shape[1] ** method.resolved().get("moments", 4), 1, CHUNK))
    prices = [
        matched_prices(deal, part, method).price
        if isinstance(method, Hermite | ShiftedLognormal)
        else column_prices(deal.as_columns(part[:, 0]), method).price
        for part in np.split(moved, range(size, len(moved), size))
    ]
    up, down = np.concatenate(prices).reshape(2, -1, len(spots))
    deltas: Floats = (up - down).T / (2 * bumps)
    return deltas


def _advance(
    deal: Deal, spots: Floats, years: float, drift: float | None, generator: np.random.Generator
) -> Floats:
    mixing = Mixing.of(deal.correlation)
    shocks = mixing.apply(generator.standard_normal((mixing.shocks, len(spots)))).T
    growth = deal.rate - deal.dividend_yield if drift is None else drift
    logs = (growth - deal.vol**2 / 2) * years + deal.vol * np.sqrt(years) * shocks
    for asset, jumps in enumerate(deal.jumps):
        if jumps:
            counts = generator.poisson(jumps.intensity * years, len(spots))
            logs[:, asset] += jumps.draw(counts, generator) - jumps.growth * years
    moved: Floats = (spots - deal.shift) * np.exp(logs) + deal.aged(years).shift
    return moved

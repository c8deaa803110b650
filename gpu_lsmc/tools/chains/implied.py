"""The volatilities at which options are worth given quotes, found for many at once."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import cast

import numpy as np

from gpu_lsmc.analytic.batch import batches, column_prices
from gpu_lsmc.analytic.chain import fits_columns
from gpu_lsmc.analytic.engines import Analytic, QuasiAnalytic
from gpu_lsmc.analytic.roots import RowFunction, find_roots
from gpu_lsmc.analytic.vanillas import Vanillas
from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.base.errors import InputError, PricingError
from gpu_lsmc.base.result import Result
from gpu_lsmc.contracts.request import Outcome, Progress, Request
from gpu_lsmc.engines.pricing import price_requests

START = 0.3
_LEAST, _MOST = 1e-4, 20.0


def check_quote(request: Request, quote: float) -> None:
    """Raise `InputError` unless the quote lies between the values at no and at infinite vol."""
    exercise, option = request.option.exercise, Vanillas.of([request])
    times = np.append(exercise.times(1), [0.0] * exercise.today)
    with np.errstate(all="ignore"):
        asset = option.spot * np.exp(-option.dividend_yield * times)
        cash = option.strike * np.exp(-option.rate * times)
        low = max(float((option.sign * (asset - cash)).max()), 0.0)
        if exercise.today:
            low = float(option.certain_american()[0])
    high = float((asset if option.sign[0] > 0 else cash).max()) if exercise.horizon else low
    rounding = 1e-12 * high
    if not low - rounding <= quote <= high + rounding:
        raise InputError(f"quote: {quote:g} is outside the no-arbitrage range {low:g} to {high:g}")
    if not low + rounding < quote < high - rounding:
        raise InputError(
            f"quote: {quote:g} is at an end of the no-arbitrage range {low:g} to {high:g}, "
            "which fixes no volatility"
        )


def imply(requests: Sequence[Request], quotes: Floats, progress: Progress) -> list[Outcome]:
    """Each request priced at its implied volatility, which is the output `implied_vol`."""
    vols = np.empty(len(requests))
    for positions in batches(requests):
        with np.errstate(all="ignore"):
            vols[positions] = _search([requests[p] for p in positions], quotes[positions])
        progress(len(positions))
    # Pricing again brings out any refusal or doubt, and proves the root.
    outcomes = price_requests(list(map(_at, requests, vols.tolist())))
    return list(map(_confirmed, outcomes, vols.tolist(), quotes.tolist()))


def _at(request: Request, vol: float) -> Request:
    return replace(request, model=request.model.replace(vol=vol))


def _search(batch: Sequence[Request], quotes: Floats) -> Floats:
    method = cast(Analytic, batch[0].method).replace(greeks=False)
    options, start = Vanillas.of(batch), np.full(len(batch), START)

    def by_columns(formula: Analytic) -> RowFunction:
        return lambda vols, rows: (
            column_prices(replace(options[rows], vol=vols), formula).price - quotes[rows]
        )

    if fits_columns(batch[0]):
        return _solve(by_columns(method), start, 2.0)

    @cache
    def excess(vol: float) -> float:
        (outcome,) = price_requests([_at(replace(batch[0], method=method), vol)])
        return float(getattr(outcome, "price", np.nan) - quotes[0])

    # The other engines price one contract at a time, and slowly, so they start from a formula.
    start = _solve(by_columns(QuasiAnalytic(engine="baw", extended=True)), start, 2.0)
    return _solve(lambda vols, _: np.array([excess(v) for v in vols]), start.clip(0.01, 3), 1.01)


def _solve(excess: RowFunction, start: Floats, stride: float) -> Floats:
    """Where the price less the quote is zero, or else the last volatility that was tried.

    `excess` is NaN where the engine refuses. `stride` is the first factor by which to look around.
    """
    count = len(start)
    rows, near, far = np.arange(count), start.copy(), start.copy()
    side = np.sign(excess(near, rows))
    factor = stride**-side
    bracketed = np.zeros(count, dtype=bool)
    rows = rows[np.abs(side) == 1]
    while len(rows):
        far[rows] = np.clip(near[rows] * factor[rows], _LEAST, _MOST)
        found = excess(far[rows], rows) * side[rows]
        bracketed[rows] = found <= 0
        # The root may lie short of the volatilities that the engine refuses.
        factor[rows[np.isnan(found)]] **= 0.5
        onward = rows[found > 0]
        near[onward], factor[onward] = far[onward], np.clip(factor[onward] ** 2, 0.5, 2)
        room = (near[rows] > _LEAST) & (near[rows] < _MOST) & (np.abs(factor[rows] - 1) > 1e-3)
        rows = rows[~bracketed[rows] & room]
    if len(rows := np.flatnonzero(bracketed)):
        low, high = np.sort([near[rows], far[rows]], axis=0)
        root = find_roots(excess, rows, low, high, 1e-9)
        far[rows] = np.where(np.isnan(root), far[rows], root)
    return far


def _confirmed(outcome: Outcome, vol: float, quote: float) -> Outcome:
    if not isinstance(outcome, Result):
        return PricingError(f"{outcome} (met at vol {vol:.4g})")
    if abs(outcome.price - quote) > 1e-5 * quote:
        return PricingError(
            f"quote: engine={outcome.engine} gives {quote:g} at no vol from {_LEAST:g} to "
            f"{_MOST:g}; the search ended with {outcome.price:g} at {vol:.4g}"
        )
    return replace(outcome, outputs={"implied_vol": vol, **outcome.outputs})

"""The volatilities at which options are worth given quotes, found for many at once."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gpu_lsmc.base.arrays import Floats, Integers
from gpu_lsmc.base.errors import InputError, PricingError
from gpu_lsmc.base.result import Result
from gpu_lsmc.contracts.request import Outcome
from gpu_lsmc.tools.chains.strip import Strip

START = 0.3
_LEAST, _MOST = 1e-4, 20.0
_WITHIN = 1e-5
"""The last step, in the log of the volatility. A secant's leaves an error near its square."""
_MOST_STEPS = 60
_FLAT = 1e-3
"""At this slope, a basis point of the quote is a tenth of the volatility."""


def out_of_range(strip: Strip) -> dict[int, InputError]:
    """The rows whose quote is not between the values at no and at infinite volatility."""
    (low, high), quotes = strip.price_range, strip.quotes
    rounding, errors = 1e-12 * high, {}
    for row in np.flatnonzero(~((low + rounding < quotes) & (quotes < high - rounding))).tolist():
        span = f"the no-arbitrage range {low[row]:g} to {high[row]:g}"
        at_an_end = low[row] - rounding[row] <= quotes[row] <= high[row] + rounding[row]
        where = (
            f"at an end of {span}, which fixes no volatility" if at_an_end else f"outside {span}"
        )
        errors[row] = InputError(f"quote: {quotes[row]:g} is {where}")
    return errors


def imply(strip: Strip) -> list[Outcome]:
    """Each option priced at its implied volatility, which is the output `implied_vol`."""
    vols, slopes = search(strip)
    # Pricing again brings out any refusal or doubt, and proves the root.
    outcomes = strip.moved(vol=vols).outcomes()
    return list(map(_confirmed, outcomes, vols.tolist(), strip.quotes.tolist(), slopes.tolist()))


def search(strip: Strip) -> tuple[Floats, Floats]:
    """The volatilities, and the slope there of the log of the price in theirs. The European's
    volatility is cheap, and near enough to leave the engine a few steps."""
    flat, quotes = strip.flat(), strip.quotes
    (floor, ceiling), count = strip.price_range, len(quotes)

    def excess(price: Callable[[Floats, Integers], Floats]) -> Callable[[Floats, Integers], Floats]:
        """The log of the time value is nearly straight in that of the volatility."""
        return lambda vols, rows: np.log(
            np.maximum(price(vols, rows) - floor[rows], 0) / (quotes[rows] - floor[rows])
        )

    european = excess(lambda vols, rows: replace(flat[rows], vol=vols).european())
    start, slope = _solve(european, np.full(count, START), np.ones(count))
    engine = excess(lambda vols, rows: strip[rows].moved(vol=vols).prices())
    vols, slope = _solve(engine, start.clip(0.01, 5), slope.clip(0.1, 100))
    return vols, np.minimum(slope * (1 - floor / quotes), 10 * (1 - quotes / ceiling))


def _solve(
    excess: Callable[[Floats, Integers], Floats], start: Floats, slope: Floats
) -> tuple[Floats, Floats]:
    """The secant method in the log of the volatility, kept within a bracket. Gives the root, or
    else where the search ended, and the last slope. `excess` is NaN where the engine refuses."""
    rows, x, slope = np.arange(len(start)), np.log(start), slope.copy()
    low, high = (np.full(len(rows), np.log(end)) for end in (_LEAST, _MOST))
    last, last_excess, refused = np.full((3, len(rows)), np.nan)
    for step in range(_MOST_STEPS):
        at, found = x[rows], excess(np.exp(x[rows]), rows)
        # The root may lie short of the volatilities that the engine refuses.
        known = np.where(np.isnan(last[rows]), np.log(START), last[rows])
        below = np.where(np.isnan(found), at <= known, found < 0)
        low[rows[below]], high[rows[~below]] = at[below], at[~below]
        refused[rows[np.isnan(found)]] = at[np.isnan(found)]
        secant = (found - last_excess[rows]) / (at - last[rows])
        slope[rows] = np.where(np.isfinite(secant) & (secant > 0), secant, slope[rows])
        valid = np.isfinite(found)
        last[rows[valid]], last_excess[rows[valid]] = at[valid], found[valid]
        move = np.clip(-found / slope[rows], -1, 1)
        done = np.maximum(np.abs(move), np.abs(found) / 10) < _WITHIN ** (1 if step else 2)
        inside = valid & (low[rows] < at + move) & (at + move < high[rows])
        halved = np.clip((low[rows] + high[rows]) / 2, at - 0.7, at + 0.7)
        x[rows] = np.where(done | (inside & (step < 12 or step % 2 == 0)), at + move, halved)
        walled = ~done & (high[rows] - low[rows] < _WITHIN**2)
        at_wall = walled & ((refused[rows] == low[rows]) | (refused[rows] == high[rows]))
        x[rows[at_wall]] = refused[rows[at_wall]]
        if not len(rows := rows[~done & ~walled]):
            break
    return np.exp(x), slope


def _confirmed(outcome: Outcome, vol: float, quote: float, slope: float) -> Outcome:
    if not isinstance(outcome, Result):
        return PricingError(f"{outcome} (met at vol {vol:.4g})")
    if abs(outcome.price - quote) > 1e-5 * quote:
        return PricingError(
            f"quote: engine={outcome.engine} gives {quote:g} at no vol from {_LEAST:g} to "
            f"{_MOST:g}; the search ended with {outcome.price:g} at {vol:.4g}"
        )
    loose = ("quote: hardly depends on the volatility, so it fixes that loosely",) * (slope < _FLAT)
    outputs = {"implied_vol": vol, **outcome.outputs}
    return replace(outcome, outputs=outputs, warnings=(*outcome.warnings, *loose))

"""Python entry points. Each imports its work late, as `import gpu_lsmc` loads this module."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gpu_lsmc.analytic.engines import QuasiAnalytic
from gpu_lsmc.arrays import Floats, Mask
from gpu_lsmc.errors import InputError, PricingError
from gpu_lsmc.limits import MAX_MATURITY


def american_prices(
    type: ArrayLike,
    *,
    spot: ArrayLike,
    strike: ArrayLike,
    maturity: ArrayLike,
    rate: ArrayLike,
    vol: ArrayLike,
    dividend_yield: ArrayLike = 0.0,
    method: QuasiAnalytic | None = None,
) -> Floats:
    """American puts and calls under GBM, from arrays that broadcast, with no object for each.

    `type` is "put" or "call". Raises for the first option that is invalid or that the method
    refuses, naming its flat index, and warns once if any price is in doubt.
    """
    from gpu_lsmc.analytic.batch import CHUNK, column_prices
    from gpu_lsmc.analytic.vanillas import Vanillas

    method = QuasiAnalytic() if method is None else method
    if not isinstance(method, QuasiAnalytic) or method.greeks:
        raise InputError("method: must be a QuasiAnalytic without greeks; price_book takes any")
    call, put = (np.asarray(type) == word for word in ("call", "put"))
    _require("type", call | put, "put or call")
    shape, columns = _columns(
        type=np.where(call, 1, -1),
        spot=spot,
        strike=strike,
        maturity=maturity,
        rate=rate,
        dividend_yield=dividend_yield,
        vol=vol,
    )
    options = Vanillas(*columns)
    _require("spot", options.spot > 0, "positive")
    _require("strike", options.strike >= 0, "zero or more")
    _require("vol", options.vol >= 0, "zero or more")
    in_range = (options.maturity >= 0) & (options.maturity <= MAX_MATURITY)
    _require("maturity", in_range, f"0 to {MAX_MATURITY:g} years")
    prices, doubts = np.empty_like(options.spot), []
    for start in range(0, len(prices), CHUNK):
        with np.errstate(all="ignore"):
            found = column_prices(options[start : start + CHUNK], method, checked=True)
        if not (finite := np.isfinite(found.price)).all():
            row = int(finite.argmin())
            reason = found.refusals.get(row, "price: overflows")
            raise PricingError(f"{reason} (at index {start + row})")
        prices[start : start + CHUNK] = found.price
        doubts += [(start + row, doubt) for row, doubt in found.doubts.items()]
    if doubts:
        first = f"at index {doubts[0][0]}, {doubts[0][1]}"
        warnings.warn(f"{len(doubts):,} prices are in doubt; {first}", stacklevel=2)
    return prices.reshape(shape)


def implied_vols(book: Any, /, **arguments: Any) -> Any:
    """The volatility at which each row of a book is worth its `quote`, or its `bid`–`ask` middle.

    The arguments and the rows that come back are as for `price_book`, with `implied_vol` in place
    of `price`.
    """
    from gpu_lsmc.analytic.chain import imply_book
    from gpu_lsmc.books.in_memory import collect

    return collect(
        book, arguments, lambda rows, fields, spool: imply_book(rows, fields, spool, lambda _: None)
    )


def score_prices(price: ArrayLike, bid: ArrayLike, ask: ArrayLike) -> dict[str, float]:
    """Paletta's six measures (§6.2.3) of how far prices lie from the market's quotes."""
    _, (prices, bids, asks) = _columns(price=price, bid=bid, ask=ask)
    if not len(prices):
        raise InputError("price: there is nothing to score")
    _require("bid", bids >= 0, "zero or more")
    _require("ask", (asks >= bids) & (asks > 0), "positive and no less than the bid")
    middle = (bids + asks) / 2
    outside = prices - np.clip(prices, bids, asks)
    return {
        "mve": float(np.mean(prices - middle)),
        "rmsve": float(np.sqrt(np.mean((prices - middle) ** 2))),
        "fiba": float(np.mean(outside == 0)),
        "moe": float(np.mean(outside)),
        "rmsoe": float(np.sqrt(np.mean(outside**2))),
        "mroe": float(np.mean(outside / middle)),
    }


def _columns(**given: ArrayLike) -> tuple[tuple[int, ...], list[Floats]]:
    """The arguments' common shape, and each as a flat array of finite numbers."""
    shape: tuple[int, ...] = ()
    arrays = []
    for name, value in given.items():
        try:
            arrays.append(np.asarray(value, dtype=np.float64))
            shape = np.broadcast_shapes(shape, arrays[-1].shape)
        except (TypeError, ValueError):
            raise InputError(f"{name}: must be numbers in a shape that fits {shape}") from None
        _require(name, np.isfinite(arrays[-1]), "a finite number")
    return shape, [np.broadcast_to(array, shape).ravel() for array in arrays]


def _require(field: str, holds: Mask, rule: str) -> None:
    if not np.all(holds):
        raise InputError(f"{field}: must be {rule}, and is not at index {np.argmin(holds)}")

"""Prices from arrays. The work is imported late, as `import gpu_lsmc` loads this module."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from gpu_lsmc.analytic.columns import as_columns, in_years, require
from gpu_lsmc.analytic.engines import FixedPoint, QuasiAnalytic
from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.base.errors import InputError, PricingError
from gpu_lsmc.base.limits import MAX_MATURITY


def american_prices(
    type: ArrayLike,
    *,
    spot: ArrayLike,
    strike: ArrayLike,
    maturity: ArrayLike,
    rate: ArrayLike,
    vol: ArrayLike,
    dividend_yield: ArrayLike = 0.0,
    method: FixedPoint | QuasiAnalytic | None = None,
) -> Floats:
    """American puts and calls under GBM, from arrays that broadcast, with no object for each.

    `type` is "put" or "call", and `maturity` years or timedeltas. Raises for the first option that
    is invalid or that the method refuses, naming its flat index, and warns once if any price is in
    doubt.
    """
    from gpu_lsmc.analytic.batch import CHUNK, column_prices
    from gpu_lsmc.analytic.vanillas import Vanillas

    method = QuasiAnalytic() if method is None else method
    if not isinstance(method, FixedPoint | QuasiAnalytic) or method.greeks:
        raise InputError(
            "method: must be a FixedPoint or a QuasiAnalytic, without greeks; price_book takes any"
        )
    call, put = (np.asarray(type) == word for word in ("call", "put"))
    require("type", call | put, "put or call")
    shape, columns = as_columns(
        type=np.where(call, 1, -1),
        spot=spot,
        strike=strike,
        maturity=in_years(maturity),
        rate=rate,
        dividend_yield=dividend_yield,
        vol=vol,
    )
    options = Vanillas(*columns)
    require("spot", options.spot > 0, "positive")
    require("strike", options.strike >= 0, "zero or more")
    require("vol", options.vol >= 0, "zero or more")
    in_range = (options.maturity >= 0) & (options.maturity <= MAX_MATURITY)
    require("maturity", in_range, f"0 to {MAX_MATURITY:g} years")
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

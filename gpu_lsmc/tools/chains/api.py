"""Python entry points. Each imports its work late, as `import gpu_lsmc` loads this module."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gpu_lsmc.analytic.columns import as_columns, require
from gpu_lsmc.base.errors import InputError
from gpu_lsmc.books.keywords import reads_a_book
from gpu_lsmc.books.reading.source import ReadOptions


@reads_a_book
def implied_vols(book: Any, reading: ReadOptions, /, **fields: Any) -> Any:
    """The volatility at which each row of a book is worth its `quote`, or its `bid`–`ask` middle.

    The arguments and the rows that come back are as for `price_book`, with `implied_vol` in place
    of `price`.
    """
    from gpu_lsmc.books.fallback import check_fallback
    from gpu_lsmc.books.in_memory import collect
    from gpu_lsmc.tools.chains.book import imply_book

    check_fallback(fields)
    return collect(
        book, reading, lambda rows, spool: imply_book(rows, fields, spool, lambda _: None)
    )


def score_prices(price: ArrayLike, bid: ArrayLike, ask: ArrayLike) -> dict[str, float]:
    """Paletta's six measures (§6.2.3) of how far prices lie from the market's quotes."""
    _, (prices, bids, asks) = as_columns(price=price, bid=bid, ask=ask)
    if not len(prices):
        raise InputError("price: there is nothing to score")
    require("bid", bids >= 0, "zero or more")
    require("ask", (asks >= bids) & (asks > 0), "positive and no less than the bid")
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

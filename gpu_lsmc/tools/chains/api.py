"""Python entry points. Each imports its work late, as `import gpu_lsmc` loads this module."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gpu_lsmc.analytic.columns import as_columns, require
from gpu_lsmc.base.errors import InputError
from gpu_lsmc.books.keywords import reads_a_book
from gpu_lsmc.books.reading.source import ReadOptions


@reads_a_book
def implied_vols(
    book: Any,
    reading: ReadOptions,
    /,
    *,
    imply_yield: bool = False,
    screen: bool = False,
    min_quote: float | None = None,
    min_days: float | None = None,
    **fields: Any,
) -> Any:
    """The volatility at which each row of a book is worth its `quote`, or its `bid`–`ask` middle.

    `imply_yield` takes each expiry's yield from its own calls and puts. `screen` leaves out bad
    quotes, and so does either of the least values. The other arguments and the rows that come back
    are as for `price_book`, with `implied_vol` in place of `price`. See docs/chains.md.
    """
    from gpu_lsmc.books.in_memory import collect
    from gpu_lsmc.tools.chains.book import WANTED, imply_book
    from gpu_lsmc.tools.chains.screening import Screen

    def work(chain: Any, spool: Any) -> None:
        imply_book(chain, spool, lambda _: None, asked, imply_yield)

    asked = Screen.asked(screen, min_quote=min_quote, min_days=min_days)
    return collect(book, reading, fields, work, WANTED)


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

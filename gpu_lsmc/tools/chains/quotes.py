"""Market prices, which a book holds in columns that are not fields."""

from collections.abc import Mapping
from typing import Any

from gpu_lsmc.base.errors import InputError

Market = Mapping[str, Any]
"""A row's cells that are not empty, by role."""


def check_spread(market: Market) -> None:
    if market.get("bid", 0) < 0:
        raise InputError(f"bid: must be zero or more, not {market['bid']:g}")
    if "ask" in market and (market["ask"] <= 0 or market["ask"] < market.get("bid", 0)):
        raise InputError(f"ask: {market['ask']:g} must be positive and no less than the bid")


def quote_of(market: Market) -> tuple[float, str | None]:
    """The price to solve for, and any doubt about it."""
    if market.get("ask") == 0 and not market.get("bid") and market.keys() & {"mid", "last"}:
        market = {role: cell for role, cell in market.items() if role != "ask"}  # No one quotes it.
    check_spread(market)
    if "quote" in market:
        return market["quote"], None
    if "bid" in market and "ask" in market:
        return (market["bid"] + market["ask"]) / 2, None
    if "mid" in market:
        return market["mid"], None
    if "last" in market:
        return market["last"], "quote: there is no bid and ask, and the last price may be stale"
    raise InputError("quote: is required, or else both bid and ask")

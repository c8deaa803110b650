"""The engines that price one contract at a time."""

import math
import time

import numpy as np

from gpu_lsmc.analytic.baskets.matching import basket_value, matched_prices
from gpu_lsmc.analytic.deal import Deal
from gpu_lsmc.analytic.engines import (
    Analytic,
    ClosedForm,
    Hermite,
    ShiftedLognormal,
)
from gpu_lsmc.analytic.european import european
from gpu_lsmc.analytic.greeks import (
    FORMULA_BUMP,
    TREE_BUMP,
    market_greeks,
    spot_greeks,
    theta,
    with_stderr,
)
from gpu_lsmc.analytic.outcomes import Priced
from gpu_lsmc.base.errors import PricingError
from gpu_lsmc.contracts.request import Outcome, Request


def price_alone(request: Request, method: Analytic) -> Outcome:
    started = time.perf_counter()
    with np.errstate(all="ignore"):
        found = _price_deal(Deal.of(request), method)
    if isinstance(found, PricingError):
        return found
    return found.outcome(method.resolved(), time.perf_counter() - started)


def _price_deal(deal: Deal, method: Analytic) -> Priced | PricingError:
    def value(moved: Deal) -> float:
        try:
            if isinstance(method, Hermite | ShiftedLognormal):  # A bump may cross a limit of trust.
                return float(matched_prices(moved, moved.spot[None], method).price[0])
            return _value_deal(moved, method).price
        except PricingError:
            return math.nan

    try:
        price, doubts, greeks = _value_deal(deal, method)
    except PricingError as error:
        return error
    if not method.greeks:
        return Priced(price, doubts, {})
    size = TREE_BUMP if greeks else FORMULA_BUMP
    certain = deal.maturity == 0 or (deal.deviation < 1e-9 and not any(deal.jumps))
    if not greeks or certain:  # Only a bump shows a kink for what it is.
        greeks = spot_greeks(value, deal, price)
    greeks |= market_greeks(value, deal, price, size) | {"theta": theta(value, deal, price, size)}
    shaped = {
        name: greek.reshape(()) if greek.size == 1 else greek for name, greek in greeks.items()
    }
    return Priced(price, doubts, {n: v.tolist() for n, v in with_stderr(shaped).items()})


def _value_deal(deal: Deal, method: Analytic) -> Priced:
    """With any Greeks that come free."""
    if isinstance(method, ClosedForm):
        return Priced(european(deal), (), {})
    if isinstance(method, Hermite | ShiftedLognormal):
        return Priced(*basket_value(deal, method), {})
    from gpu_lsmc.analytic.tree import tree_value  # SciPy's transforms are slow to import.

    found = tree_value(deal, method.resolved()["steps"])
    return Priced(found.price, found.doubts, {"delta": found.delta, "gamma": found.gamma})

"""From requests to results: columns of options at once where a method allows, else one by one."""

import math
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from gpu_lsmc.analytic.american.estimates import Estimates, estimate
from gpu_lsmc.analytic.baskets.matching import basket_value, matched_prices
from gpu_lsmc.analytic.deal import Deal
from gpu_lsmc.analytic.engines import Analytic, ClosedForm, Hermite, QuasiAnalytic, ShiftedLognormal
from gpu_lsmc.analytic.european import european
from gpu_lsmc.analytic.greeks import FORMULA_BUMP, GRID_BUMP, other_greeks, spot_greeks
from gpu_lsmc.analytic.grid import grid_value
from gpu_lsmc.analytic.vanillas import Vanillas
from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.base.errors import PricingError
from gpu_lsmc.base.result import Result
from gpu_lsmc.contracts.request import Outcome, Progress, Request
from gpu_lsmc.contracts.vanilla import Vanilla

CHUNK = 4096
"""Options in one set of arrays: enough to hide Python's overhead, few enough to stay in cache."""


class _Priced(NamedTuple):
    price: float
    doubts: tuple[str, ...]
    outputs: dict[str, Any]


def price_all(requests: Sequence[Request], progress: Progress) -> list[Outcome]:
    outcomes: dict[int, Outcome] = {}
    for positions in batches(requests):
        started = time.perf_counter()
        batch = [requests[position] for position in positions]
        method = cast(Analytic, batch[0].method)
        with np.errstate(all="ignore"):  # Whatever is not finite becomes that row's error.
            if fits_columns(batch[0]):
                found = list(_price_columns(Vanillas.of(batch), method))
            else:
                found = [_price_deal(Deal.of(batch[0]), method)]
        seconds = (time.perf_counter() - started) / len(batch)
        settings = method.resolved()
        for position, priced in zip(positions, found, strict=True):
            outcomes[position] = _outcome(priced, settings, seconds)
        progress(len(batch))
    return [outcomes[position] for position in range(len(requests))]


def fits_columns(request: Request) -> bool:
    return isinstance(request.method, QuasiAnalytic) or (
        isinstance(request.method, ClosedForm)
        and request.model.name == "gbm"
        and cast(Vanilla, request.option.payoff).underlying == "single"
    )


def column_prices(options: Vanillas, method: Analytic, *, checked: bool = False) -> Estimates:
    if isinstance(method, QuasiAnalytic):
        return estimate(options, method, checked=checked)
    return Estimates(options.european(), np.full_like(options.spot, np.nan), {}, {})


def batches(requests: Sequence[Request]) -> Iterator[list[int]]:
    alike: dict[tuple[Any, ...], list[int]] = defaultdict(list)
    for position, request in enumerate(requests):
        if fits_columns(request):
            alike[type(request.method), *vars(request.method).values()].append(position)
        else:
            yield [position]
    for positions in alike.values():
        for start in range(0, len(positions), CHUNK):
            yield positions[start : start + CHUNK]


def _price_columns(options: Vanillas, method: Analytic) -> Iterator[_Priced | PricingError]:
    def value(moved: Vanillas) -> Floats:
        return column_prices(moved, method).price

    found = column_prices(options, method, checked=True)
    columns: dict[str, list[Any]] = {}
    if method.greeks:
        greeks = spot_greeks(value, options, found.price)
        greeks |= other_greeks(value, options, found.price, FORMULA_BUMP)
        columns = _with_stderr(greeks)
    if isinstance(method, QuasiAnalytic):
        columns["boundary"] = [None if math.isnan(b) else b for b in found.boundary.tolist()]
    for row, price in enumerate(found.price.tolist()):
        if row in found.refusals:
            yield PricingError(found.refusals[row])
        else:
            doubts = (found.doubts[row],) if row in found.doubts else ()
            yield _Priced(price, doubts, {name: column[row] for name, column in columns.items()})


def _price_deal(deal: Deal, method: Analytic) -> _Priced | PricingError:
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
        return _Priced(price, doubts, {})
    size = GRID_BUMP if greeks else FORMULA_BUMP
    certain = deal.maturity == 0 or (deal.deviation < 1e-9 and not any(deal.jumps))
    if not greeks or certain:  # Only a bump shows a kink for what it is.
        greeks = spot_greeks(value, deal, price)
    greeks |= other_greeks(value, deal, price, size)
    shaped = {
        name: greek.reshape(()) if greek.size == 1 else greek for name, greek in greeks.items()
    }
    return _Priced(price, doubts, _with_stderr(shaped))


def _value_deal(deal: Deal, method: Analytic) -> _Priced:
    """With any Greeks that come free."""
    if isinstance(method, ClosedForm):
        return _Priced(european(deal), (), {})
    if isinstance(method, Hermite | ShiftedLognormal):
        return _Priced(*basket_value(deal, method), {})
    found = grid_value(deal, method.resolved()["steps"])
    return _Priced(found.price, found.doubts, {"delta": found.delta, "gamma": found.gamma})


def _with_stderr(greeks: Mapping[str, Floats]) -> dict[str, Any]:
    outputs = {}
    for name, greek in greeks.items():
        outputs[name], outputs[f"{name}_stderr"] = greek.tolist(), np.zeros_like(greek).tolist()
    return outputs


def _outcome(priced: _Priced | PricingError, settings: dict[str, Any], seconds: float) -> Outcome:
    if isinstance(priced, PricingError):
        return priced
    price, doubts, outputs = priced
    if not math.isfinite(price):
        return PricingError("price: overflows; check the sizes of rate, vol and maturity")
    if "delta" in outputs:
        for name, value in outputs.items():
            if value is not None and not np.isfinite(value).all():
                return PricingError(f"greeks: the value has a kink here, and so no {name}")
    return Result(price, 0.0, dict(settings), seconds, doubts, outputs)

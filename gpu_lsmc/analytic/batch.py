"""From requests to results: columns of options at once where a method allows, else one by one."""

import math
import time
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import cast

import numpy as np

from gpu_lsmc.analytic.american.estimates import Estimates, estimate
from gpu_lsmc.analytic.baskets.matching import basket_value, matched_prices
from gpu_lsmc.analytic.chain import Chain, fits_columns
from gpu_lsmc.analytic.deal import Deal
from gpu_lsmc.analytic.engines import Analytic, ClosedForm, Hermite, QuasiAnalytic, ShiftedLognormal
from gpu_lsmc.analytic.european import european
from gpu_lsmc.analytic.greeks import FORMULA_BUMP, GRID_BUMP, other_greeks, spot_greeks
from gpu_lsmc.analytic.grid import grid_value
from gpu_lsmc.analytic.outcomes import Priced, PricedColumns
from gpu_lsmc.analytic.vanillas import Vanillas
from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.base.errors import PricingError
from gpu_lsmc.contracts.request import Outcome, Progress, Request

CHUNK = 4096
"""Options in one set of arrays: enough to hide Python's overhead, few enough to stay in cache."""


def price_all(requests: Sequence[Request], progress: Progress) -> list[Outcome]:
    outcomes: dict[int, Outcome] = {}
    for positions in batches(requests):
        batch = [requests[position] for position in positions]
        method = cast(Analytic, batch[0].method)
        if fits_columns(batch[0]):
            found = _price_columns(Vanillas.of(batch), method)
            outcomes |= {position: found.outcome(row) for row, position in enumerate(positions)}
        else:
            outcomes[positions[0]] = _price_alone(batch[0], method)
        progress(len(batch))
    return [outcomes[position] for position in range(len(requests))]


def price_chains(chains: Sequence[Chain]) -> list[PricedColumns]:
    """Chains of one method share their arrays, so together they should not exceed `CHUNK`."""
    alike: dict[Hashable, list[int]] = defaultdict(list)
    for position, chain in enumerate(chains):
        alike[_method_of(chain.request)].append(position)
    priced = {}
    for positions in alike.values():
        batch, start = [chains[position] for position in positions], 0
        found = _price_columns(Vanillas.along(batch), cast(Analytic, batch[0].request.method))
        for position, chain in zip(positions, batch, strict=True):
            priced[position] = found[start : start + len(chain)]
            start += len(chain)
    return [priced[position] for position in range(len(chains))]


def column_prices(options: Vanillas, method: Analytic, *, checked: bool = False) -> Estimates:
    if isinstance(method, QuasiAnalytic):
        return estimate(options, method, checked=checked)
    return Estimates(options.european(), np.full_like(options.spot, np.nan), {}, {})


def batches(requests: Sequence[Request]) -> Iterator[list[int]]:
    alike: dict[Hashable, list[int]] = defaultdict(list)
    for position, request in enumerate(requests):
        if fits_columns(request):
            alike[_method_of(request)].append(position)
        else:
            yield [position]
    for positions in alike.values():
        for start in range(0, len(positions), CHUNK):
            yield positions[start : start + CHUNK]


def _method_of(request: Request) -> Hashable:
    return type(request.method), *vars(request.method).values()


def _price_columns(options: Vanillas, method: Analytic) -> PricedColumns:
    def value(moved: Vanillas) -> Floats:
        return column_prices(moved, method).price

    started, rows, outputs = time.perf_counter(), range(len(options.spot)), {}
    with np.errstate(all="ignore"):  # Whatever is not finite becomes that row's error.
        found = column_prices(options, method, checked=True)
        if method.greeks:
            greeks = spot_greeks(value, options, found.price)
            outputs = _with_stderr(greeks | other_greeks(value, options, found.price, FORMULA_BUMP))
    if isinstance(method, QuasiAnalytic):
        outputs["boundary"] = found.boundary
    refusals, doubts = list(map(found.refusals.get, rows)), list(map(found.doubts.get, rows))
    seconds = (time.perf_counter() - started) / len(rows)
    return PricedColumns(found.price, outputs, refusals, doubts, method.resolved(), seconds)


def _price_alone(request: Request, method: Analytic) -> Outcome:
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
    size = GRID_BUMP if greeks else FORMULA_BUMP
    certain = deal.maturity == 0 or (deal.deviation < 1e-9 and not any(deal.jumps))
    if not greeks or certain:  # Only a bump shows a kink for what it is.
        greeks = spot_greeks(value, deal, price)
    greeks |= other_greeks(value, deal, price, size)
    shaped = {
        name: greek.reshape(()) if greek.size == 1 else greek for name, greek in greeks.items()
    }
    return Priced(price, doubts, {n: v.tolist() for n, v in _with_stderr(shaped).items()})


def _value_deal(deal: Deal, method: Analytic) -> Priced:
    """With any Greeks that come free."""
    if isinstance(method, ClosedForm):
        return Priced(european(deal), (), {})
    if isinstance(method, Hermite | ShiftedLognormal):
        return Priced(*basket_value(deal, method), {})
    found = grid_value(deal, method.resolved()["steps"])
    return Priced(found.price, found.doubts, {"delta": found.delta, "gamma": found.gamma})


def _with_stderr(greeks: Mapping[str, Floats]) -> dict[str, Floats]:
    outputs = {}
    for name, greek in greeks.items():
        outputs[name], outputs[f"{name}_stderr"] = greek, np.zeros_like(greek)
    return outputs

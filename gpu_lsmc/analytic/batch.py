"""From requests to results: columns of options at once where a method allows, else one by one.

The engines that need SciPy are imported on use, as that takes longer than a chain does to price.
"""

import time
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from typing import cast

import numpy as np

from gpu_lsmc.analytic.chain import Chain, fits_columns
from gpu_lsmc.analytic.engines import (
    Analytic,
    FixedPoint,
    Grid,
    QuasiAnalytic,
)
from gpu_lsmc.analytic.fixed_point.prices import fixed_point_prices
from gpu_lsmc.analytic.greeks import (
    FORMULA_BUMP,
    GRID_BUMP,
    market_greeks,
    spot_greeks,
    theta,
    with_stderr,
)
from gpu_lsmc.analytic.grid.prices import grid_prices
from gpu_lsmc.analytic.grid.terms import Scheduled
from gpu_lsmc.analytic.outcomes import Estimates, PricedColumns
from gpu_lsmc.analytic.selection import select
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
            try:
                found = price_columns(columns_for(method).of(batch), method)
                outcomes |= {position: found.outcome(row) for row, position in enumerate(positions)}
            except PricingError as error:
                outcomes |= dict.fromkeys(positions, error)
        else:
            from gpu_lsmc.analytic.alone import price_alone

            outcomes[positions[0]] = price_alone(batch[0], method)
        progress(len(batch))
    return [outcomes[position] for position in range(len(requests))]


def price_chains(chains: Sequence[Chain]) -> list[PricedColumns]:
    """Chains of one method share their arrays, so together they should not exceed `CHUNK`."""
    alike: dict[Hashable, list[int]] = defaultdict(list)
    for position, chain in enumerate(chains):
        alike[method_of(chain.request)].append(position)
    priced = {}
    for positions in alike.values():
        batch, start = [chains[position] for position in positions], 0
        method = cast(Analytic, batch[0].request.method)
        found = price_columns(columns_for(method).along(batch), method)
        for position, chain in zip(positions, batch, strict=True):
            priced[position] = found[start : start + len(chain)]
            start += len(chain)
    return [priced[position] for position in range(len(chains))]


def columns_for(method: Analytic) -> type[Vanillas]:
    return Scheduled if isinstance(method, Grid) else Vanillas


def column_prices(options: Vanillas, method: Analytic, *, checked: bool = False) -> Estimates:
    """`options` are `columns_for` the method."""
    if isinstance(method, QuasiAnalytic):
        from gpu_lsmc.analytic.american.estimates import estimate

        return estimate(options, method, checked=checked)
    if isinstance(method, FixedPoint):
        return fixed_point_prices(options, select(method.backend))
    if isinstance(method, Grid):
        steps, backend = method.resolved()["steps"], select(method.backend)
        return grid_prices(cast(Scheduled, options), steps, backend, checked=checked)
    return Estimates(options.european())


def batches(requests: Sequence[Request]) -> Iterator[list[int]]:
    alike: dict[Hashable, list[int]] = defaultdict(list)
    for position, request in enumerate(requests):
        if fits_columns(request):
            alike[method_of(request)].append(position)
        else:
            yield [position]
    for positions in alike.values():
        for start in range(0, len(positions), CHUNK):
            yield positions[start : start + CHUNK]


def method_of(request: Request) -> Hashable:
    return type(request.method), *vars(request.method).values()


def price_columns(options: Vanillas, method: Analytic) -> PricedColumns:
    settings = method.resolved()
    if "backend" in settings:
        settings["backend"] = select(settings["backend"]).name
    started, rows = time.perf_counter(), range(len(options.spot))
    with np.errstate(all="ignore"):  # Whatever is not finite becomes that row's error.
        found = column_prices(options, method, checked=True)
        greeks = _column_greeks(options, method, found) if method.greeks else {}
    outputs = {**with_stderr(greeks), **found.outputs}
    refusals, doubts = list(map(found.refusals.get, rows)), list(map(found.doubts.get, rows))
    seconds = (time.perf_counter() - started) / len(rows)
    return PricedColumns(found.price, outputs, refusals, doubts, settings, seconds)


def _column_greeks(options: Vanillas, method: Analytic, found: Estimates) -> dict[str, Floats]:
    def value(moved: Vanillas) -> Floats:
        return column_prices(moved, method).price

    if not found.greeks:
        greeks = spot_greeks(value, options, found.price)
        greeks |= market_greeks(value, options, found.price, FORMULA_BUMP)
        return greeks | {"theta": theta(value, options, found.price, FORMULA_BUMP)}
    greeks = {name: found.greeks[name].copy() for name in ("delta", "gamma")}
    if (certain := options.deviation < 1e-9).any():  # Only a bump shows a kink for what it is.
        for name, greek in spot_greeks(value, options[certain], found.price[certain]).items():
            greeks[name][certain] = greek
    greeks |= market_greeks(value, options, found.price, GRID_BUMP)
    return greeks | {"theta": found.greeks["theta"]}

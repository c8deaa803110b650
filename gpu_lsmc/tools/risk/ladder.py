"""A book's value under shocks. Each shocked run draws the unshocked run's random numbers."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from gpu_lsmc.base.errors import PricingError
from gpu_lsmc.books.pricer import as_row_error
from gpu_lsmc.books.spool import Cells
from gpu_lsmc.contracts.request import Progress, Request
from gpu_lsmc.lsmc.method import LSMC
from gpu_lsmc.lsmc.timing import american_dates, longest_step
from gpu_lsmc.tools.risk.positions import Position, Positions
from gpu_lsmc.tools.risk.pricing import WINDOW, price_cells
from gpu_lsmc.tools.risk.report import Report
from gpu_lsmc.tools.risk.shocks import Shock
from gpu_lsmc.tools.risk.tally import Amount, Entry

_SIZES = ("paths", "replications", "american_dates", "steps_per_year")


def total_ladder(
    positions: Positions, shocks: Sequence[Shock], report: Report, progress: Progress
) -> None:
    cases = [{"spot_shock": shock.spot, "vol_shock": shock.vol} for shock in shocks]
    report.fill(_priced(positions, shocks, progress), positions.total, cases, ("value", "change"))


def _priced(
    positions: Positions, shocks: Sequence[Shock], progress: Progress
) -> Iterator[tuple[Position, list[Entry]]]:
    moves = [shock for shock in shocks if any(shock)]
    runs = len(moves) + 1

    def advance(work: float) -> None:
        progress(work / runs)

    for window in positions.windows(max(WINDOW // runs, 1), greeks=False):
        requests = [_price_alone(position.request) for position in window]
        bases = price_cells(requests, advance)
        pairs = zip(requests, bases, strict=True)
        shocked = [_shocked(request, base, move) for request, base in pairs for move in moves]
        found = iter(price_cells(shocked, advance))
        for position, base in zip(window, bases, strict=True):
            yield position, [_entry(base, next(found) if any(s) else base, s) for s in shocks]


def _price_alone(request: Request | PricingError) -> Request | PricingError:
    if isinstance(request, Request) and isinstance(request.method, LSMC):
        return replace(request, method=request.method.for_price_alone())
    return request


def _shocked(request: Request | PricingError, base: Cells, shock: Shock) -> Request | PricingError:
    if base["error"] or not isinstance(request, Request):
        return PricingError(base["error"])
    try:
        model = shock.applied_to(request.model)
        # A note's initial prices and a lookback's extreme must not follow the shock.
        option = request.option.replace(payoff=request.option.payoff.as_struck(request.model))
        return replace(_pinned(request, base), option=option, model=model)
    except Exception as error:
        return as_row_error(error)


def _pinned(request: Request, base: Cells) -> Request:
    """The run that gave `base`, with nothing left for the market's numbers to choose."""
    if not isinstance(request.method, LSMC) or request.option.exercise.horizon == 0:
        return request
    method = request.method.replace(
        tolerance=None,
        max_paths=LSMC.model_fields["max_paths"].default,
        side_runs=False,
        **{name: base[name] for name in _SIZES if name in base},
    )
    sized = replace(request, method=method)
    step = longest_step(sized)
    method = method.replace(
        american_dates=american_dates(sized) or None,
        steps_per_year=method.steps_per_year or (1 / step if math.isfinite(step) else None),
    )
    return replace(request, method=method)


def _entry(base: Cells, cells: Cells, shock: Shock) -> Entry:
    warnings = list(dict.fromkeys([*shock.doubts(), *base["warnings"], *cells["warnings"]]))
    if cells["error"]:
        return Entry({}, warnings, cells["error"])
    uncertainty = None
    if "uncertainty" in base:  # A shocked run measures only its noise, and borrows the biases.
        uncertainty = base["uncertainty"] - base["uncertainty_noise"] + cells["uncertainty_noise"]
    value, change = Amount(cells["price"], uncertainty), Amount(cells["price"] - base["price"])
    return Entry({"value": value, "change": change}, warnings)

"""The inputs in which a price is differentiated, and how each is moved."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from gpu_lsmc.base.arrays import Floats, Integers
from gpu_lsmc.base.errors import InputError, unusable
from gpu_lsmc.contracts.request import Request
from gpu_lsmc.lsmc.method import as_lsmc
from gpu_lsmc.lsmc.sensitivities import CROSS_GAMMA, fields_asked
from gpu_lsmc.lsmc.timing import contract_of
from gpu_lsmc.models.equity import EquityModel
from gpu_lsmc.models.jump_diffusion import spots_less_shift
from gpu_lsmc.models.lmm import LMM
from gpu_lsmc.models.model import Model
from gpu_lsmc.parts.timeline import Timeline

_ROOM = 8
"""A field's bump is at most such a part of the way to a value that it cannot have."""
_DENSE = 1e-11
"""A change in a correlation that is within rounding for its check, and not for `Mixing`."""


@dataclass(frozen=True)
class Input:
    output: str
    model: Callable[[float], Model]
    """Once it is moved by so much."""
    size: float
    """Of a bump."""
    asset: int | None = None
    """The one that it moves, if it moves no other."""
    curved: bool = False
    """Whether it has a second derivative too. Such an input moves only where paths start."""
    timeline: Callable[[float], Timeline] | None = None
    """Time only goes forward."""


def moving_correlations(request: Request) -> Request:
    """A matrix with a pattern is simulated in a form that a moved one would not have."""
    model = request.model
    if "correlation" not in fields_asked(as_lsmc(request.method).sensitivities, model):
        return request
    assert isinstance(model, EquityModel)
    matrix = model.correlations()
    matrix[0, 1] = matrix[1, 0] = matrix[0, 1] - math.copysign(_DENSE, matrix[0, 1])
    return Request(request.option, model.replace(correlation=matrix), request.method)


def inputs_of(request: Request, timeline: Timeline, hedged: bool) -> list[Input]:
    model, names = moving_correlations(request).model, as_lsmc(request.method).sensitivities
    if isinstance(model, LMM):
        inputs = list(_of_rates(model))
    else:
        assert isinstance(model, EquityModel)
        inputs = list(_of_assets(model, timeline, _first_set_point(request, timeline), hedged))
    for name in fields_asked(names, model):
        for move, value in _entries(model, name, getattr(request.model, name)):
            inputs.append(Input(f"d_{name}", move, _size(move, value)))
    return inputs


def form_of(output: str, entries: int, model: Model) -> Integers:
    """See `Figures.form`. A sensitivity has its field's shape, and a pair's entry stands twice."""
    value = getattr(model, output[2:], None) if output.startswith("d_") else None
    if output == CROSS_GAMMA or (output == "d_correlation" and isinstance(value, tuple)):
        form, own = np.full((model.assets,) * 2, -1), model.assets * (output == CROSS_GAMMA)
        i, j = np.triu_indices(model.assets, 1)
        form[i, j] = form[j, i] = np.arange(own, entries)
        form[np.diag_indices(own)] = np.arange(own)
        return form
    listed = entries > 1 or isinstance(value, tuple) or (output == "delta" and model.name == "lmm")
    return np.arange(entries) if listed else np.array(0)


def vega_count(model: EquityModel) -> int:
    """Each asset has a volatility to shift, but one curve serves them all."""
    return 1 if getattr(model, "vol_curve", None) else model.assets


def _first_set_point(request: Request, timeline: Timeline) -> int:
    """As time passes, set dates stay where they are. Those that stand for continuous exercise, or
    for a script's watch, close ranks."""
    exercise, contract, years = request.option.exercise, contract_of(request), timeline.times[-1]
    events = request.model.events(years)
    if contract:
        first = years if exercise.today else exercise.times(2)[0]
        events = np.concatenate([events, contract.events, [first]])
    elif not exercise.today:
        return 1
    return timeline.point_at(events[events > 0].min(initial=years))


def _of_assets(model: EquityModel, timeline: Timeline, point: int, hedged: bool) -> Iterator[Input]:
    """Only where side runs have wider bumps does the uncertainty show a wide one's bias."""
    years, cap = float(timeline.times[-1]), 0.06 if hedged else 0.03
    deviations = np.sqrt(model.total_variance(timeline.times[-1:])[0])
    shares = (deviations / 10).clip(1e-4, cap)
    sizes = spots_less_shift(model) * shares
    for asset, size in enumerate(sizes):
        yield Input("delta", partial(model.with_shift, "spot", asset), size, asset, curved=True)
    vegas = vega_count(model)
    shared = vegas < model.assets
    for asset, deviation in enumerate(deviations[:vegas]):
        size = max(0.04 * deviation / math.sqrt(years), 1e-4)
        yield Input("vega", partial(model.with_vol_shift, asset), size, None if shared else asset)
    yield Input("rho", model.with_rate_shift, 0.004 / max(years, 1))
    if not point:
        raise unusable("greeks", "have no theta, as an ex-date falls today", "sensitivities")
    size = min(timeline.times[point] / 4, years / 200)
    yield Input("theta", lambda _: model, size, timeline=partial(timeline.aged, point=point))


def _of_rates(model: LMM) -> Iterator[Input]:
    """Every forward moves alike for rho and gamma, and every volatility for vega."""
    size = 0.02 * (min(model.forwards) + model.displacement)
    for forward in np.eye(model.assets):
        yield Input("delta", partial(_moved, model, "forwards", forward), size)
    level = np.eye(4)[3]
    yield Input("vega", partial(_moved, model, "abcd", level), 0.004)
    every = np.ones(model.assets)
    yield Input("rho", partial(_moved, model, "forwards", every), size, curved=True)


def _moved(model: Model, name: str, way: Floats | float, amount: float) -> Model:
    return model.replace(**{name: (np.array(getattr(model, name)) + amount * way).tolist()})


def _entries(
    model: Model, name: str, given: Any
) -> Iterator[tuple[Callable[[float], Model], float]]:
    """How to move each number that the user gave for a field, and that number."""
    values = np.array(getattr(model, name))
    ways: Iterator[Floats]
    if name == "correlation" and isinstance(given, tuple):
        units = np.eye(len(values))
        pairs = (np.outer(units[i], units[j]) for i, j in np.c_[np.triu_indices(len(values), 1)])
        ways = (pair + pair.T for pair in pairs)
    elif name == "correlation":
        ways = iter([1 - np.eye(len(values))])
    elif values.ndim == 2:  # Each row starts with a time.
        ways = (np.outer(row, np.arange(values.shape[1]) > 0) for row in np.eye(len(values)))
    else:
        ways = (row.reshape(values.shape) for row in np.eye(values.size))
    for way in ways:
        yield partial(_moved, model, name, way), float(np.abs(values * way).max())


def _size(move: Callable[[float], Model], value: float) -> float:
    widest = max(0.04 * value, 0.002)
    for size in widest / 10.0 ** np.arange(5):
        try:
            move(_ROOM * size), move(-_ROOM * size)
        except InputError:
            continue
        return float(size)
    return widest

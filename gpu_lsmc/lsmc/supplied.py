"""Paths as arrays: pricing the user's own, and handing ours out. Mirrors models/supplied.h."""

import time
from collections.abc import Collection
from typing import Any

import numpy as np

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.base.errors import InputError
from gpu_lsmc.base.limits import MAX_ASSETS, MAX_DATES
from gpu_lsmc.base.result import Result
from gpu_lsmc.contracts.exercise import Bermudan
from gpu_lsmc.lsmc.batches import alone, guarded
from gpu_lsmc.lsmc.controls import NoControl
from gpu_lsmc.lsmc.estimates import Estimates
from gpu_lsmc.lsmc.method import LSMC, as_lsmc
from gpu_lsmc.lsmc.outcome import make_result
from gpu_lsmc.lsmc.planning import plan_of, refusing_overflow, tasks_of
from gpu_lsmc.lsmc.regressors import choose_basis
from gpu_lsmc.lsmc.tasks import Valuation
from gpu_lsmc.lsmc.trust import select
from gpu_lsmc.models.lmm import LMM
from gpu_lsmc.models.model import Model
from gpu_lsmc.parts import Claim, Code, Draws, Market, Numbers, Process, Quote
from gpu_lsmc.parts.terms import Feature
from gpu_lsmc.parts.timeline import Timeline
from gpu_lsmc.simulation.basis import Basis
from gpu_lsmc.simulation.plan import PRICING, Simulation
from gpu_lsmc.simulation.protocol import Backend
from gpu_lsmc.simulation.stages import Display, StoredPaths

_HEADERS = ("models/supplied.h",)
_MACHINE = ("paths", "antithetic", "precision", "backend", "memory")
_FITTING = (
    *("basis", "degree", "payoff_regressor", "regress_on", "regression", "penalty", "estimator"),
    *("irls_tolerance", "irls_iterations", "look_ahead_bias", "diagnostics", "control", "solver"),
)


class _Supplied(Process):
    normals = 1

    def __init__(self, variables: int) -> None:
        self.assets, self.start = variables, np.zeros(variables + 1)
        self.code, self.numbers = Code(f"Supplied<{variables}>", _HEADERS), Numbers()

    def advance(self, point: int, state: Floats, draws: Draws) -> Floats:
        return state

    def observe(self, point: int, state: Floats) -> Market:
        return Market(state[:-1], state[:0], state[-1:])


class _SuppliedValue(Claim):
    checked, code, numbers = True, Code("SuppliedValue", _HEADERS), Numbers()

    def __init__(self, variables: int) -> None:
        self.variables = [Feature("spot", i) for i in range(variables)]

    def quote(self, point: int, market: Market, state: Floats) -> Quote:
        poison = 0 * (market.factor[0] + market.spot.sum(axis=0))
        return Quote(np.maximum(market.factor[0], 0) + poison, state)


class _NoPayoff(Claim):
    code, numbers = Code("NoPayoff", _HEADERS), Numbers()

    def quote(self, point: int, market: Market, state: Floats) -> Quote:
        return Quote(np.zeros(market.spot.shape[1]), state)


def _only(method: LSMC, usable: Collection[str], purpose: str) -> None:
    for name in method.chosen():
        if name not in usable:
            raise InputError(f"{name}: has no meaning {purpose}")


def simulate(model: Model, times: Any, method: LSMC | None = None) -> Any:
    """A model's paths as [paths, times, variables]: a CuPy array on `cuda`, else NumPy's.

    The variables are the spots and then any variance (the volatility under `MRSV`). Under `LMM`
    they are the forwards, the deflator, and a, b, c and d. With `antithetic`, the second half of
    the paths mirrors the first.
    """
    method = as_lsmc(method)
    _only(method, (*_MACHINE, "seed", "sampler", "steps_per_year"), "for simulate")
    if not isinstance(model, Model):
        raise InputError(f"model: must be a Model, not {type(model).__name__}")
    model.check_simulated()
    try:
        dates = Bermudan(exercise_times=times).times(0)
    except InputError as error:
        raise InputError(f"times:{str(error).partition(':')[2]}") from None
    longest = model.longest_step(dates[-1], method.steps_per_year)
    if method.steps_per_year and np.isinf(longest):
        raise InputError(f"steps_per_year: has no meaning here, as {model.name}'s steps are exact")
    with refusing_overflow():
        timeline = Timeline.through(dates, model.events(dates[-1]), longest)
        process = model.process(timeline)
    base = Simulation(timeline, process, _NoPayoff(), NoControl())
    variables = process.assets + (5 if isinstance(model, LMM) else len(process.factors))
    plan = plan_of(base, Basis("monomial", ((),)), method, model)
    plan = plan.reshaped(draws=method.draws, stages=(StoredPaths(), Display(variables)))
    backend, count = select(method.backend), method.draws * method.sides
    size = count * len(dates) * variables * np.dtype(method.precision).itemsize
    with guarded(backend):
        if size > (room := min(backend.free_memory() / 2, 1e9 * (method.memory or np.inf))):
            raise InputError(
                f"paths: {count:,} need {size / 1e9:.3g} GB, and {room / 1e9:.3g} GB fit"
            )
        paths = backend.arrays.empty((len(dates), variables, count), method.precision)
    with alone(backend, plan, method.memory) as run:
        run[StoredPaths].begin(PRICING, 1)
        for date in reversed(range(len(dates))):
            run[StoredPaths].step_back(date)
            paths[date] = run[Display].show()
    return paths.transpose(2, 0, 1)


def price_paths(
    states: Any, exercise_values: Any, discount: Any, method: LSMC | None = None
) -> Result:
    """Price the right to take an exercise value once, on the user's own paths.

    `states` is [paths, dates] or [paths, dates, variables], and `exercise_values` is
    [paths, dates]. `discount` brings them to today: a number, [dates] or [paths, dates]. Today is
    not a date. CuPy arrays stay on the device. Paths i and i + paths / 2 may be antithetic.
    """
    started, method = time.perf_counter(), as_lsmc(method)
    _only(method, (*_MACHINE, *_FITTING), "with supplied paths")
    for field, needy in (
        ("regression", ("icls", "wls_analytic")),
        ("estimator", ("two_pass", "regress_later", "value_iteration")),
        ("control", ("pellizzari",)),
        ("basis", ("local",)),
    ):
        if (choice := getattr(method, field)) in needy:
            raise InputError(f"{field}: {choice} needs a model, and has none with supplied paths")
    given = {"states": states, "exercise_values": exercise_values, "discount": discount}
    backend = _backend_for(given.values(), method)
    with guarded(backend):
        states, values, discount = (_checked(backend, *each) for each in given.items())
    states = states[..., None] if states.ndim == 2 else states
    _check_shapes(states.shape, values.shape, discount.shape, method)
    count, dates, variables = states.shape
    paired = method.antithetic and count % 2 == 0 and count >= 4
    method = method.replace(paths=count, antithetic=paired)
    process, claim = _Supplied(variables), _SuppliedValue(variables)
    timeline = Timeline(np.arange(dates + 1.0), np.arange(1, dates + 1))
    base = Simulation(timeline, process, claim, NoControl())
    plan = plan_of(base, choose_basis(method, method.basis, base), method, None)
    valuation = Valuation.of(plan, *tasks_of(plan, method))
    discount = backend.arrays.broadcast_to(discount, values.shape)
    with alone(backend, valuation.plan, method.memory) as run:
        for date in range(dates):
            columns = [states[:, date, k] for k in range(variables)]
            run[StoredPaths].supply(date, [*columns, values[:, date] * discount[:, date]])
        rows = valuation.perform(run)
    if Estimates(valuation.plan.shape, rows)["undefined_payoff"].any():
        raise InputError(
            f"states, exercise_values or discount: holds NaN, or overflows {method.precision}"
        )
    return make_result(valuation, method, rows, backend.name, time.perf_counter() - started)


def _backend_for(arrays: Collection[Any], method: LSMC) -> Backend:
    if not any(hasattr(array, "__cuda_array_interface__") for array in arrays):
        return select(method.backend)
    if method.backend not in ("auto", "cuda"):
        raise InputError(f"backend: {method.backend} cannot read arrays that are on the device")
    return select("cuda")


def _checked(backend: Backend, name: str, given: Any) -> Any:
    """As the backend's array. The kernels check what is on the device, without a copy back."""
    on_device = hasattr(given, "__cuda_array_interface__")
    try:
        array = backend.arrays.asarray(given) if on_device else np.asarray(given)
    except ValueError:
        raise InputError(f"{name}: must be an array, with rows of one length") from None
    if array.dtype.kind not in "fiu" or np.ma.is_masked(given):
        raise InputError(f"{name}: must hold real numbers only")
    if not on_device and not (finite := np.isfinite(array)).all():
        place = [int(i) for i in np.unravel_index(finite.argmin(), array.shape)]
        raise InputError(
            f"{name}: holds {array[tuple(place)]} at {place}; NaN and infinity are refused"
        )
    if not on_device and name == "discount" and (array <= 0).any():
        raise InputError("discount: must hold positive discount factors")
    return backend.arrays.asarray(array)


def _check_shapes(
    states: tuple[int, ...], values: tuple[int, ...], discount: tuple[int, ...], method: LSMC
) -> None:
    if len(states) != 3 or states[0] < 2 or 0 in states:
        raise InputError(
            "states: must be [paths, dates] or [paths, dates, variables], with two paths or more"
        )
    if states[1] > MAX_DATES or states[2] > MAX_ASSETS:
        raise InputError(f"states: at most {MAX_DATES:,} dates and {MAX_ASSETS:,} variables fit")
    if values != states[:2]:
        raise InputError(f"exercise_values: must have the shape {states[:2]}, not {values}")
    if discount not in ((), values[1:], values):
        raise InputError(f"discount: must have the shape {values[1:]} or {values}, not {discount}")
    if method.paths not in (None, states[0]):
        raise InputError(f"paths: is {method.paths:,}, but states holds {states[0]:,}")

"""From a request to its plan, and to the tasks that it asks for."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.base.errors import InputError, PricingError
from gpu_lsmc.contracts.averaging import equity
from gpu_lsmc.contracts.exercise import American
from gpu_lsmc.contracts.option import Option
from gpu_lsmc.contracts.request import Request
from gpu_lsmc.contracts.scripted import Scripted
from gpu_lsmc.contracts.scripts.claim import as_script
from gpu_lsmc.lsmc.bounds import Bounds
from gpu_lsmc.lsmc.charts import choose_chart, lack_of_chart
from gpu_lsmc.lsmc.charts.ridges import find_ridges
from gpu_lsmc.lsmc.controls import NoControl, choose_control
from gpu_lsmc.lsmc.diagnostics import Diagnosis, fit_and_diagnose
from gpu_lsmc.lsmc.greeks.choosing import choose_greeks
from gpu_lsmc.lsmc.greeks.inputs import moving_correlations
from gpu_lsmc.lsmc.induction import fit_continuation
from gpu_lsmc.lsmc.learning import choose_learning
from gpu_lsmc.lsmc.measure import in_numeraire, tamed
from gpu_lsmc.lsmc.method import LSMC, as_lsmc, martingale_family
from gpu_lsmc.lsmc.price import LookAheadBias, Price, SwapAndOption
from gpu_lsmc.lsmc.regressions import choose_regression
from gpu_lsmc.lsmc.regressors import choose_basis
from gpu_lsmc.lsmc.rule_value import RuleValue
from gpu_lsmc.lsmc.scripts.planning import script_valuation
from gpu_lsmc.lsmc.tasks import Task, Valuation
from gpu_lsmc.lsmc.timing import make_timeline
from gpu_lsmc.lsmc.windows import exercise_windows
from gpu_lsmc.models.gaussian import GaussianProcess
from gpu_lsmc.models.model import Model
from gpu_lsmc.parts import Control
from gpu_lsmc.parts.charts import NO_RIDGES
from gpu_lsmc.parts.timeline import Timeline
from gpu_lsmc.simulation.basis import Basis
from gpu_lsmc.simulation.plan import Plan, Shape, Simulation, Sizes, Structure, Target
from gpu_lsmc.simulation.surfaces import Guidance


@contextmanager
def refusing_overflow() -> Iterator[None]:
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            yield
    except PricingError:
        raise
    except (ArithmeticError, ValueError):
        raise InputError("vol, rate or maturity: is so large that prices overflow") from None


def make_valuation(request: Request) -> Valuation:
    if isinstance(request.option.payoff, Scripted):
        with refusing_overflow():
            return script_valuation(request)
    plan = make_plan(moving_correlations(request))
    return Valuation.of(plan, *tasks_of(plan, as_lsmc(request.method), request))


def tasks_of(plan: Plan, method: LSMC, request: Request | None = None) -> Iterator[Task]:
    """Without a request, the paths are the user's own."""
    yield Price(method.estimator, fit_and_diagnose if method.diagnostics else fit_continuation)
    if plan.shape.structure.target.accrues:
        yield SwapAndOption()
    if method.upper_bound:
        yield RuleValue()
        yield Bounds.of(method, least_value(plan, request), plan)
    if method.with_greeks and request:
        with refusing_overflow():
            like = partial(_simulation, request.option, method, like=plan.base)
            greeks = choose_greeks(request, plan, like)
        yield greeks
    if method.look_ahead_bias:
        yield LookAheadBias(method.estimator)
    if method.diagnostics:
        yield Diagnosis()


def least_value(plan: Plan, request: Request | None) -> float:
    if request and isinstance(payoff := request.option.payoff, Scripted):
        return max(as_script(plan.base.claim).floor, payoff.least)
    if request and request.option.exercise.today:
        return request.option.payoff.intrinsic(request.model)
    return -math.inf if plan.shape.structure.target.accrues else 0.0


def make_plan(
    request: Request,
    dates: Floats | None = None,
    basis: Basis | None = None,
    *,
    for_policy: bool = False,
) -> Plan:
    """It has no stages yet. A policy has one grid of dates and the model's own measure, and a
    stored one gives its dates and basis."""
    option, model, method = request.option, request.model, as_lsmc(request.method)
    with refusing_overflow():
        graded = dates is None and may_learn(method) and isinstance(option.exercise, American)
        base = _simulation(option, method, model, make_timeline(request, dates, graded=graded))
        if graded and not base.chart:
            base = _simulation(option, method, model, make_timeline(request))
        if not for_policy and method.control == "auto":
            base = tamed(base)
        family: str = method.basis
        if method.estimator == "regress_later":
            family = martingale_family(method, model)
        basis = basis or choose_basis(method, family, base)
        american = isinstance(option.exercise, American) and len(base.timeline.dates) > 1
        return plan_of(base, basis, method, model, (1, 2) if american and not for_policy else (1,))


def _simulation(
    option: Option,
    method: LSMC,
    model: Model,
    timeline: Timeline,
    guided: bool = True,
    like: Simulation | None = None,
) -> Simulation:
    """A moved market is `like` the contract's own. One that no rule reads need not be `guided`."""
    process, claim = model.process(timeline), option.payoff.claim(model, timeline)
    if like and isinstance(like.control, NoControl):
        control: Control = like.control
    else:
        control = choose_control(method, option, model, timeline, process, claim)
    market = Simulation(timeline, process, claim, control)
    if guided and (like.chart if like else _learns(method, model, market)):
        ridges = NO_RIDGES
        if isinstance(option.exercise, American) and method.control == "auto":
            count = like.ridges.count if like else None
            ridges = find_ridges(equity(model), timeline, claim, option.exercise.lockout, count)
        market = replace(
            market,
            control=control if control.exact else NoControl(),
            chart=choose_chart(model, timeline, process, claim, like.chart if like else None),
            ridges=ridges,
            windows=exercise_windows(model, timeline, claim),
        )
    return in_numeraire(market, like.power if like else 0)


def may_learn(method: LSMC) -> bool:
    return method.basis in ("auto", "local") and not method.bars_surfaces


def _learns(method: LSMC, model: Model, plain: Simulation) -> bool:
    """With one date there is no rule, and a lognormal control beats any hedge."""
    hedges = method.control == "auto" and plain.control.name in ("none", "hedge")
    if not may_learn(method) or (len(plain.timeline.dates) == 1 and not hedges):
        return False
    return method.basis == "local" or not lack_of_chart(model, plain.process, plain.claim)


def plan_of(
    base: Simulation,
    basis: Basis,
    method: LSMC,
    model: Model | None,
    strides: tuple[int, ...] = (1,),
) -> Plan:
    """Without a model, the paths are the user's own."""
    timeline, process, claim, control = base.timeline, base.process, base.claim, base.control
    sizes = Sizes(
        *(len(process.start), len(claim.start), len(control.start)),
        *(process.normals, process.uniforms),
    )
    reversible = (
        isinstance(process, GaussianProcess)
        and sizes.state == sizes.model
        and timeline.steps == len(timeline.dates)
        and method.sampler == "pseudo"
    )
    structure = Structure(
        process=process.code,
        claim=claim.code,
        control=control.code,
        sizes=sizes,
        basis=basis,
        target=_target(base, method),
        sampler=method.sampler,
        motion="supplied" if model is None else "backward" if reversible else "forward",
        checked=claim.checked,
        sides=method.sides,
        precision=method.precision,
        guidance=_guidance(base, method, len(strides)),
    )
    regression, draws = choose_regression(method, model, base, basis), method.sizes()[0]
    shape = Shape(structure, regression, len(timeline.dates), timeline.steps, draws, strides)
    if base.chart:
        mesh, learning = choose_learning(base, draws)
        shape = replace(shape, mesh=mesh, learning=learning)
    return Plan(shape, base, method.seed)


def _guidance(base: Simulation, method: LSMC, grids: int) -> Guidance | None:
    if not base.chart:
        return None
    windowed, hedged = base.windows is not None, method.control == "auto"
    return Guidance(base.chart.code, base.ridges.count, windowed, hedged, grids)


def _target(base: Simulation, method: LSMC) -> Target:
    claim, control, later = base.claim, base.control, method.estimator == "regress_later"
    european = "last_step" if method.control == "none" else "control"
    net = not (later or control.exact or isinstance(control, NoControl))
    return Target(
        european=european if control.exact else "none",
        offset=bool(base.chart) or claim.premium or net,
        premium=claim.accrues if base.chart else claim.premium,
        accrues=claim.accrues,
        all_paths=(
            method.regress_on == "all" or method.estimator == "value_iteration" or claim.accrues
        ),
    )

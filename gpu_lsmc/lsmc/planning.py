"""From a request to its plan."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.base.errors import InputError, PricingError
from gpu_lsmc.contracts.exercise import American
from gpu_lsmc.contracts.request import Request
from gpu_lsmc.contracts.vanilla import VanillaClaim
from gpu_lsmc.lsmc import guides
from gpu_lsmc.lsmc.controls import NoControl, choose_control
from gpu_lsmc.lsmc.greeks import make_bumps
from gpu_lsmc.lsmc.method import LSMC, as_lsmc, is_gaussian, martingale_family, takes_pellizzari
from gpu_lsmc.lsmc.regressors import choose_basis
from gpu_lsmc.models.equity import EquityModel
from gpu_lsmc.models.gaussian import GaussianProcess
from gpu_lsmc.models.model import Model
from gpu_lsmc.parts import Numbers
from gpu_lsmc.parts.timeline import SAME_TIME, Timeline
from gpu_lsmc.simulation import sobol
from gpu_lsmc.simulation.basis import Basis
from gpu_lsmc.simulation.plan import TILE, Plan, Shape, Simulation, Sizes, Structure

DEFAULT_PENALTY = {"ridge": 1.0, "lasso": 0.05}


@contextmanager
def refusing_overflow() -> Iterator[None]:
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            yield
    except PricingError:
        raise
    except (ArithmeticError, ValueError):
        raise InputError("vol, rate or maturity: is so large that prices overflow") from None


def _timeline(request: Request, method: LSMC, dates: Floats | None) -> Timeline:
    payoff, exercise, model = request.option.payoff, request.option.exercise, request.model
    end = payoff.end(exercise.horizon)
    if dates is None:
        dates = exercise.times(model.american_dates(end), model.drops(end).tolist())
    if end > dates[-1] * (1 + 1000 * SAME_TIME):
        dates = np.append(dates, end)
    longest = min(part.longest_step(end, method.steps_per_year) for part in (model, payoff))
    return Timeline.through(dates, model.events(end), longest)


def make_plan(
    request: Request, method: LSMC, dates: Floats | None = None, basis: Basis | None = None
) -> Plan:
    """A stored policy gives its own dates and basis."""
    option, model, wanted = request.option, request.model, _wanted_control(request, method)

    def simulation(model: Model, timeline: Timeline) -> Simulation:
        process, claim = model.process(timeline), option.payoff.claim(model, timeline)
        control = choose_control(wanted, model, timeline, process, claim)
        return Simulation(timeline, process, claim, control)

    with refusing_overflow():
        base = simulation(model, _timeline(request, method, dates))
        family: str = method.basis
        if method.estimator == "regress_later":
            family = martingale_family(method, model)
        basis = basis or choose_basis(method, family, base.process, base.claim, base.control)
        bumps = make_bumps(request, base, simulation) if method.greeks else ()
        extrapolate = isinstance(option.exercise, American) and len(base.timeline.dates) > 1
        plan = plan_of(base, basis, method, extrapolate)
        shape = replace(plan.shape, bumps=len(bumps), spot_bumps=model.assets * bool(bumps))
        return replace(plan, shape=shape, bumps=bumps, guide=_guide(model, base, shape.structure))


def _wanted_control(request: Request, method: LSMC) -> str:
    option, model = request.option, request.model
    if method.european_last_step:
        return "auto"
    if method.control != "auto" or is_gaussian(model):
        return method.control
    if takes_pellizzari(option, model):
        return "pellizzari"
    hedged = getattr(option.payoff, "underlying", None) in ("single", "basket", "average")
    return "auto" if hedged else "none"


def plan_of(base: Simulation, basis: Basis, method: LSMC, extrapolate: bool = False) -> Plan:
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
    european = (
        "none" if not control.exact else "last_step" if method.control == "none" else "control"
    )
    later = method.estimator == "regress_later"
    structure = Structure(
        process=process.code,
        claim=claim.code,
        control=control.code,
        sizes=sizes,
        basis=basis,
        regression=method.regression,
        sampler=method.sampler,
        motion="backward" if reversible else "forward",
        european=european,
        later=later,
        offset=claim.premium or not (later or control.exact or isinstance(control, NoControl)),
        premium=claim.premium,
        accrues=claim.accrues,
        checked=claim.checked,
        all_paths=(
            method.regress_on == "all" or method.estimator == "value_iteration" or claim.accrues
        ),
        sides=method.sides,
        precision=method.precision,
    )
    shape = Shape(
        structure=structure,
        dates=len(timeline.dates),
        steps=timeline.steps,
        draws=method.sizes()[0],
        estimator=method.estimator,
        extrapolate=extrapolate,
        penalty=DEFAULT_PENALTY.get(method.regression, 0)
        if method.penalty is None
        else method.penalty,
        irls_tolerance=method.irls_tolerance if method.regression.startswith("irls") else 0,
        weighted_fits=method.irls_iterations if method.regression.startswith("irls") else 1,
        look_ahead=method.look_ahead_bias,
        diagnostics=method.diagnostics,
        ruled=method.greeks or method.upper_bound,
        outer_paths=method.outer_paths * method.upper_bound,
        inner_draws=TILE * math.ceil(method.inner_paths / method.sides / TILE) * method.upper_bound,
    )
    bridge = (
        Numbers(rows=sobol.bridge(timeline.lengths)) if method.sampler == "sobol" else Numbers()
    )
    return Plan(shape, base, method.seed, bridge=bridge)


def _guide(model: Model, base: Simulation, structure: Structure) -> Numbers:
    if isinstance(model, EquityModel):
        if structure.later:
            return guides.martingale_growth(model, base.timeline, base.process, structure.basis)
        if isinstance(base.claim, VanillaClaim) and structure.regression == "icls":
            return guides.slope_limits(model, base.timeline, base.claim)
        if isinstance(base.claim, VanillaClaim) and structure.weights == "analytic":
            return guides.transitions(model, base.timeline, base.process, base.claim)
    return Numbers()


def rule_plan(request: Request, plan: Plan) -> Plan:
    """A plan cut down to one fit on one grid, with a census of where fresh paths stop."""
    plan = plan.unsplit(as_lsmc(request.method).draws)
    return replace(plan, shape=replace(plan.shape, extrapolate=False, ruled=True, census=True))

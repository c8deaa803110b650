"""From a contract's estimates to its result: the price, what else was asked for, and warnings."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from gpu_lsmc.base.errors import InputError, PricingError
from gpu_lsmc.base.result import Result
from gpu_lsmc.contracts.formula import UNDEFINED
from gpu_lsmc.contracts.request import Request
from gpu_lsmc.contracts.swaps import Swaption
from gpu_lsmc.lsmc.diagnostics import describe_dates
from gpu_lsmc.lsmc.estimates import Estimate, Estimates
from gpu_lsmc.lsmc.greeks import read_greeks
from gpu_lsmc.lsmc.method import LSMC
from gpu_lsmc.models.equity import EquityModel
from gpu_lsmc.simulation.plan import OVERFLOW, UNDEFINED_PAYOFF, Plan

_Z95 = 1.959964
_ALWAYS_SHOWN = (
    *("paths", "seed", "replications", "basis", "degree", "payoff_regressor", "regress_on"),
    *("regression", "estimator", "antithetic", "control", "precision", "backend"),
)


def settings_of(method: LSMC) -> dict[str, Any]:
    """The fields that every result shows, and any others that are not at their defaults."""
    shown = {*_ALWAYS_SHOWN, *method.chosen()}
    return {"engine": "lsmc"} | {name: value for name, value in method if name in shown}


def check_faults(estimates: Estimates) -> None:
    fault = estimates.summary("fault")
    if (fault == UNDEFINED_PAYOFF).any():
        raise InputError(UNDEFINED)
    if (fault == OVERFLOW).any() or not np.isfinite(estimates.rows).all():
        precision = estimates.shape.structure.precision
        raise PricingError(f"precision: the simulation overflowed {precision}")


def make_result(
    plan: Plan,
    method: LSMC,
    estimates: Estimates,
    backend: str,
    seconds: float,
    request: Request | None = None,
    tally: str = "price",
) -> Result:
    """Without a request, the paths were the user's own."""
    check_faults(estimates)
    shape, structure, control = plan.shape, plan.shape.structure, plan.base.control
    today = request is not None and request.option.exercise.today
    floor = -math.inf if structure.accrues else 0.0
    if request and today:
        floor = request.option.payoff.intrinsic(request.model)
    price = estimates.tally(tally, control.initial)
    outputs: dict[str, Any] = {}
    if request and isinstance(payoff := request.option.payoff, Swaption):
        start = plan.base.timeline.times[plan.base.timeline.dates[0]]
        outputs |= {"swap_value": payoff.swap_value(request.model, start), "swap_value_stderr": 0.0}
        outputs |= price.columns("option_value")
    if structure.accrues and tally == "price":
        outputs |= estimates.tally("held").columns("swap_value")
        outputs |= estimates.tally("option").columns("option_value")
    if shape.outer_paths:
        outputs |= _bounds(plan, estimates, floor)
    if shape.bumps:
        outputs |= read_greeks(plan, estimates, today)
    if shape.look_ahead:
        outputs |= estimates.tally("look_ahead").columns("look_ahead_bias")
    if shape.diagnostics:
        outputs["diagnostics"] = describe_dates(plan, estimates)
    settings = settings_of(method) | {
        "backend": backend,
        "paths": shape.draws * structure.sides,
        "replications": len(estimates.rows),
        "degree": structure.basis.degree,
        "regressors": len(structure.basis.terms),
        "regress_on": "all" if structure.all_paths else "in_the_money",
        "control": "none" if structure.european == "last_step" else control.name,
    }
    settings = {name: value for name, value in settings.items() if name not in outputs}
    if structure.later:
        settings["basis"] = structure.basis.family
    if structure.regression in ("ridge", "lasso"):
        settings["penalty"] = shape.penalty
    if shape.steps > shape.dates:
        settings["simulation_steps"] = shape.steps
    warnings = tuple(_warnings(plan, estimates, price, request))
    return Result(max(price.mean, floor), price.stderr, settings, seconds, warnings, outputs)


def _bounds(plan: Plan, estimates: Estimates, floor: float) -> dict[str, Any]:
    """An American's is twice the bound on every date, less the rule's value on every second."""
    initial = plan.base.control.initial
    lower = estimates.tally("lower", initial)
    gap = estimates.tally("gap").times(plan.shape.grids[0])
    upper = estimates.tally("ruled", initial).plus(gap)
    ends = (lower.mean - _Z95 * lower.stderr, upper.mean + _Z95 * upper.stderr)
    return {
        **(lower.columns("lower") | {"lower": max(lower.mean, floor)}),
        **(upper.columns("upper") | {"upper": max(upper.mean, floor)}),
        "interval": [max(end, floor) for end in ends],
    }


def _warnings(
    plan: Plan, estimates: Estimates, price: Estimate, request: Request | None
) -> Iterator[str]:
    structure = plan.shape.structure
    if estimates.summary("sparse").sum() > 0.05 * estimates.summary("regressed").sum():
        yield "paths: too few are in the money for the whole basis; use more"
    if unsettled := round(estimates.summary("unsettled").sum()):
        yield (
            f"irls_iterations: {unsettled:,} regressions had not converged after "
            f"{plan.shape.weighted_fits}, and use their last weights"
        )
    if price.stderr > 0.1 * abs(price.mean) and not structure.accrues:
        yield "paths: the standard error is over a tenth of the price; use more"
    deviation = math.nan
    if request and isinstance(model := request.model, EquityModel):
        deviation = math.sqrt(model.total_variance(plan.base.timeline.times[-1:]).max())
        capped = getattr(request.option.payoff, "sign", 1) < 0
        if not capped and any(np.isinf(j.transform(np.full(1, 2.0))) for j in model.jumps()):
            yield "jump_up_rate: at 2 or less a price has no variance, nor a standard error"
    if price.mean == 0 and not structure.exact_control and deviation != 0:
        yield "paths: none ended with a cash flow, so the value is too small to measure"
    if deviation > 2.5:
        yield "vol: rare paths carry much of the value; the standard error may be too low"

"""From a contract's estimates to its result: the price, what else was asked for, and warnings."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.base.result import Result
from gpu_lsmc.contracts.request import Request
from gpu_lsmc.contracts.scripts.claim import ScriptClaim
from gpu_lsmc.contracts.swaps import Swaption
from gpu_lsmc.lsmc.bounds import widened
from gpu_lsmc.lsmc.estimates import Estimate, Estimates
from gpu_lsmc.lsmc.method import LSMC
from gpu_lsmc.lsmc.planning import least_value
from gpu_lsmc.lsmc.tasks import Valuation
from gpu_lsmc.lsmc.timing import american_dates
from gpu_lsmc.lsmc.uncertainty import Uncertainty, basis_point
from gpu_lsmc.models.equity import EquityModel
from gpu_lsmc.parts.charts import Growing
from gpu_lsmc.simulation.plan import Plan

_ALWAYS_SHOWN = (
    *("paths", "seed", "replications", "basis", "degree", "payoff_regressor", "regress_on"),
    *("regression", "estimator", "antithetic", "control", "precision", "backend"),
)


def settings_of(method: LSMC) -> dict[str, Any]:
    """The fields that every result shows, and any others that are not at their defaults."""
    shown = {*_ALWAYS_SHOWN, *method.chosen()}
    return {"engine": "lsmc"} | {
        name: value for name, value in vars(method).items() if name in shown
    }


def make_result(
    valuation: Valuation,
    method: LSMC,
    rows: Floats,
    backend: str,
    seconds: float,
    request: Request | None = None,
    uncertainty: Uncertainty | None = None,
) -> Result:
    """`rows` are the replications' results. Without a request, the paths were the user's own."""
    plan, tasks = valuation.plan, valuation.tasks
    estimates = Estimates(plan.shape, rows, method.dependent_paths is not None)
    price = estimates.price(plan.base.control.initial)
    uncertainty = uncertainty or Uncertainty(price.stderr, figures=valuation.figures(estimates))
    outputs, least = uncertainty.outputs(), least_value(plan, request)
    if request and isinstance(payoff := request.option.payoff, Swaption):
        start = plan.base.timeline.times[plan.base.timeline.dates[0]]
        outputs |= {"swap_value": payoff.swap_value(request.model, start), "swap_value_stderr": 0.0}
        outputs |= price.columns("option_value")
    for task in tasks:
        outputs |= task.outputs(plan, estimates)
    for name, figures in uncertainty.figures.items():
        columns = (figures.means, figures.stderrs, uncertainty.of_greek(name, figures))
        for ending, entries in zip(("", "_stderr", "_uncertainty"), columns, strict=True):
            outputs[name + ending] = figures.shaped(entries)
    if "interval" in outputs:
        outputs["interval"] = widened(outputs["interval"], uncertainty, least)
    settings = _resolved(plan, method, backend, len(rows))
    for task in tasks:
        settings |= task.settings(plan)
    if request and len(plan.shape.strides) > 1:
        settings["american_dates"] = american_dates(request)
    return Result(
        price=max(price.mean, least),
        stderr=price.stderr,
        method={name: value for name, value in settings.items() if name not in outputs},
        seconds=seconds,
        warnings=(
            *(warning for task in tasks for warning in task.warnings(plan, estimates)),
            *_doubts(plan, price, request),
            *(uncertainty.warnings(basis_point(request, price.mean)) if request else ()),
        ),
        outputs=outputs,
    )


def _resolved(plan: Plan, method: LSMC, backend: str, replications: int) -> dict[str, Any]:
    shape, structure = plan.shape, plan.shape.structure
    settings = settings_of(method) | {
        "backend": backend,
        "paths": shape.draws * structure.sides,
        "replications": replications,
        "degree": structure.basis.degree,
        "regressors": len(structure.basis.terms),
        "regress_on": "all" if structure.target.all_paths else "in_the_money",
        "control": plan.control_name if structure.target.european != "last_step" else "none",
    }
    if shape.regression.later:
        settings["basis"] = structure.basis.family
    elif method.basis in ("auto", "local"):
        settings["basis"] = "local" if shape.learning else "polynomial"
    if method.regression in ("ridge", "lasso"):
        settings["penalty"] = shape.regression.penalty
    if shape.steps > shape.dates:
        settings["simulation_steps"] = shape.steps
    return settings


def _doubts(plan: Plan, price: Estimate, request: Request | None) -> Iterator[str]:
    target = plan.shape.structure.target
    if price.stderr > 0.1 * abs(price.mean) and not target.accrues:
        yield "paths: the standard error is over a tenth of the price; use more"
    deviation = heaviness = math.nan
    if request and isinstance(model := request.model, EquityModel):
        deviation = math.sqrt(model.total_variance(plan.base.timeline.times[-1:]).max())
        capped = getattr(request.option.payoff, "sign", 1) < 0
        if isinstance(chart := plan.base.chart, Growing) and plan.base.power:
            left = chart.power - plan.base.power
            capped, heaviness = not left, left * deviation
        else:
            heaviness = deviation
        if not capped and any(np.isinf(j.transform(np.full(1, 2.0))) for j in model.jumps()):
            yield "jump_up_rate: at 2 or less a price has no variance, nor a standard error"
    if price.mean == 0 and not target.exact_control and deviation != 0 and not _is_over(plan):
        yield "paths: none ended with a cash flow, so the value is too small to measure"
    if heaviness > 2.5:
        yield "vol: rare paths carry much of the value; the standard error may be too low"


def _is_over(plan: Plan) -> bool:
    """Whether a script has ended today."""
    return isinstance(claim := plan.base.claim, ScriptClaim) and bool(claim.today().ending.any())

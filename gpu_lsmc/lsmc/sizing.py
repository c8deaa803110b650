"""Sizes a run to its contract: from a trial's uncertainty, the paths, dates and steps to try next.

Nothing here reads a clock or a machine, so a contract gets the same size everywhere.
"""

import math
from typing import Any

from gpu_lsmc.contracts.scripts.claim import ScriptClaim
from gpu_lsmc.lsmc.jobs import Job, Replications
from gpu_lsmc.lsmc.method import LSMC
from gpu_lsmc.lsmc.planning import least_value
from gpu_lsmc.lsmc.settings import DEFAULT_PATHS
from gpu_lsmc.lsmc.side_runs import ORDER
from gpu_lsmc.lsmc.timing import american_dates
from gpu_lsmc.lsmc.uncertainty import Bias, Uncertainty, basis_point
from gpu_lsmc.simulation.plan import Plan

FIRST_PATHS = 2**14
TRIALS = 3

_ENOUGH, _AIM = 7.0, 4.0
"""In basis points: the uncertainty at which to stop, and else the aim for each of its parts."""
_MOST_SHORTFALL = 3
"""Over the aim. Beyond this, it is the side run's rule that has broken down."""
_MOST_WORK = 2**26
"""In steps of a path on one axis: a few seconds of one core."""
_FEWEST_PATHS, _MOST_PATHS = 2**13, 2**23
_GREEK_POINTS = {"delta": 5e-4, "gamma": 3e-3, "vega": 1e-3, "rho": 1e-3, "theta": 2e-3}
"""The share of each Greek that counts as a basis point of the price does."""
_MOST_GREEK_STEPS = 2**10
"""Greeks need many paths, and so ask for no more."""
_MOST_STEPS = {1: 2**13, 2: 2**8}
"""By the chart's axes. With more, the rule that can be afforded loses more than they gain."""
_MOST_SCRIPT_STEPS = 2**10
_TALLIED_PATHS = 2**17
"""The fewest for cash flows by date, which have no hedge."""


def leaves_size_open(method: LSMC) -> bool:
    given = method.paths or method.tolerance or method.replications or method.dependent_paths
    return not given and method.control == "auto"


def refined(job: Job, asked: LSMC, run: Replications, found: Uncertainty) -> LSMC | None:
    """None if the run will do, or can grow no more. What the user `asked` for stays."""
    doubts = _in_points(job, run, found)
    if all(doubt.whole <= _ENOUGH for doubt in doubts):
        return None
    method, shape = job.method, job.plan.shape
    most, a_path = _costs(job.plan)
    limits = [most] + [min(most, _MOST_GREEK_STEPS)] * (len(doubts) - 1)

    def finer(cause: str) -> int:
        rooms = (max(limit // shape.steps, 1) for limit in limits)
        return max(map(_finer, (doubt.biases.get(cause) for doubt in doubts), rooms))

    more_dates = 1 if asked.american_dates else finer("dates")
    more_steps = 1 if asked.steps_per_year else finer("steps")
    changes: dict[str, Any] = {}
    if more_dates > 1:
        changes["american_dates"] = more_dates * american_dates(job.request)
    if more_steps > 1:
        years = job.plan.base.timeline.times[-1]
        changes["steps_per_year"] = math.ceil(more_steps * shape.steps / years)

    paths, excess = math.prod(method.sizes()) * method.sides, max(map(_excess, doubts))
    work = a_path * max(more_dates, more_steps)
    power = round(math.log2(min(paths * excess**2, _MOST_WORK / work)))
    total = int(min(max(2**power, _FEWEST_PATHS), _MOST_PATHS))
    if not changes and total <= paths:
        return None
    # Replications take the rest, so that the default never needs more memory than so many paths.
    each = total if job.plan.scripted else min(total, DEFAULT_PATHS)
    return method.replace(paths=each, replications=total // each, **changes)


def _costs(plan: Plan) -> tuple[int, float]:
    """The most steps, and the work of a path. A script's steps within a period are cheap."""
    shape, base = plan.shape, plan.base
    if isinstance(base.claim, ScriptClaim):
        draws = base.process.normals + base.process.uniforms + base.claim.contract.watches
        work = shape.steps * draws / 4 + shape.dates * (8 + len(base.claim.products)) / 24
        return _MOST_SCRIPT_STEPS, work * len(shape.strides)
    assert base.chart
    each = base.chart.axes * min(max(shape.structure.sizes.state / 4, 1), 4)
    return _MOST_STEPS[base.chart.axes], shape.steps * each


def with_extras(sized: LSMC, asked: LSMC) -> LSMC:
    """What was asked for, at the size that was found. Replications share the outer paths."""
    names = ("paths", "replications", "american_dates", "steps_per_year")
    sizes = {name: getattr(sized, name) for name in names}
    if asked.upper_bound:
        sizes["outer_paths"] = max(asked.outer_paths // sized.sizes()[1], 2)
    if asked.cash_flows:
        sizes["paths"] = max(sizes["paths"], _TALLIED_PATHS)
    return asked.replace(**sizes)


def _in_points(job: Job, run: Replications, found: Uncertainty) -> list[Uncertainty]:
    """The price's uncertainty, and each Greek's. One that moves the time value by next to nothing
    over a bump is not held to a share of itself, and least of all a delta."""
    price = job.price(run).mean
    if not (unit := basis_point(job.request, price)):
        return []
    least, doubts = least_value(job.plan, job.request), [found.in_units_of(unit)]
    time_value = max(1 - least / max(price, least), 0.01) if least > 0 else 1
    slight = 0.2 * time_value * basis_point(job.request, price / 10)
    for name, figures in found.figures.items():
        if name in _GREEK_POINTS:
            floor = slight * (10 if name == "delta" else 1) / figures.reach
            point = max(_GREEK_POINTS[name] * abs(figures.means).max(), floor)
            doubts.append(found.as_of_greek(name, figures, point))
    return doubts


def _excess(doubt: Uncertainty) -> float:
    """Over the aim, of what more paths would cut."""
    rule = doubt.biases.get("rule", Bias(0.0))
    shortfall = min(max(rule.size - rule.stderr, 0), _MOST_SHORTFALL * _AIM)
    return min(max(doubt.noise, shortfall, _AIM) / _AIM, 1e3)


def _finer(bias: Bias | None, room: int) -> int:
    """A power of two. A bias that noise might explain waits for more paths to show it."""
    if not bias or bias.size <= max(_AIM, 2 * bias.stderr):
        return 1
    wanted = math.ceil(math.log2(min(bias.size / _AIM, 1e6)) / ORDER)
    return int(2 ** min(wanted, room.bit_length() - 1))

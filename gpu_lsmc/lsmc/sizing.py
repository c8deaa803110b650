"""Sizes a run to its contract: from a trial's uncertainty, the paths, dates and steps to try next.

Nothing here reads a clock or a machine, so a contract gets the same size everywhere.
"""

import math
from typing import Any

from gpu_lsmc.lsmc.jobs import Job
from gpu_lsmc.lsmc.method import LSMC
from gpu_lsmc.lsmc.settings import DEFAULT_PATHS
from gpu_lsmc.lsmc.side_runs import DATES_ORDER
from gpu_lsmc.lsmc.timing import american_dates
from gpu_lsmc.lsmc.uncertainty import Bias, Uncertainty

FIRST_PATHS = 2**14
GREEKS_PATHS = 2**17
"""The fewest for Greeks, which are noisier than the price that sizes the run."""
TRIALS = 3

_ENOUGH, _NOISE, _BIAS = 7.0, 4.0, 2.5
"""In basis points: the uncertainty at which to stop, and else the aim for each of its parts."""
_MOST_WORK = 2**26
"""In steps of a path on one asset: a few seconds of one core."""
_FEWEST_PATHS, _MOST_PATHS, _MOST_STEPS, _MOST_FINER = 2**12, 2**23, 2**14, 16


def leaves_size_open(method: LSMC) -> bool:
    given = method.paths or method.tolerance or method.replications or method.dependent_paths
    return not given and method.control == "auto"


def refined(job: Job, asked: LSMC, found: Uncertainty, basis_point: float) -> LSMC | None:
    """None if the run will do, or can grow no more. What the user `asked` for stays."""
    if found.whole <= _ENOUGH * basis_point or not basis_point:
        return None
    method, shape, years = job.method, job.plan.shape, job.plan.base.timeline.times[-1]
    room, aim = min(max(_MOST_STEPS // shape.steps, 1), _MOST_FINER), _BIAS * basis_point
    changes: dict[str, Any] = {}
    more_dates = 1 if asked.american_dates else _finer(found.biases.get("dates"), aim, DATES_ORDER)
    more_steps = 1 if asked.steps_per_year else _finer(found.biases.get("steps"), aim, 1)
    if (more_dates := min(more_dates, room)) > 1:
        changes["american_dates"] = more_dates * american_dates(job.request)
    if (more_steps := min(more_steps, room)) > 1:
        changes["steps_per_year"] = math.ceil(more_steps * shape.steps / years)

    # Shorter steps hedge better: the variance falls at least as fast as their length.
    finer, paths = max(more_dates, more_steps), math.prod(method.sizes()) * method.sides
    excess = min(max(found.noise / _NOISE, found.sum_of("rule") / _BIAS) / basis_point, 1e3)
    wanted = 2 ** math.ceil(math.log2(paths * max(excess**2 / finer, 1)))
    total = min(wanted, _most_paths(job, finer))
    if not changes and total <= paths:
        return None
    # Replications take the rest, so that the default never needs more memory than so many paths.
    each = min(total, DEFAULT_PATHS)
    return method.replace(paths=each, replications=total // each, **changes)


def _finer(bias: Bias | None, aim: float, order: float) -> int:
    """A bias that noise might explain waits for more paths to show it."""
    if not bias or bias.size <= max(aim, 2 * bias.stderr):
        return 1
    return int(2 ** math.ceil(math.log2(min(bias.size / aim, 1e6)) / order))


def _most_paths(job: Job, finer: int) -> int:
    shape, chart = job.plan.shape, job.plan.base.chart
    assert chart
    work = shape.steps * finer * chart.axes * min(max(shape.structure.sizes.state / 4, 1), 4)
    return int(min(max(2 ** round(math.log2(_MOST_WORK / work)), _FEWEST_PATHS), _MOST_PATHS))

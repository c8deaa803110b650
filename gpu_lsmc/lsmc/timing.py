"""The dates and the steps on which a contract is simulated."""

import numpy as np

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.contracts.exercise import American
from gpu_lsmc.contracts.request import Request
from gpu_lsmc.lsmc.method import as_lsmc
from gpu_lsmc.parts.timeline import SAME_TIME, Timeline


def american_dates(request: Request) -> int:
    """0 for other exercise."""
    option = request.option
    if not isinstance(option.exercise, American):
        return 0
    chosen = as_lsmc(request.method).american_dates
    return chosen or request.model.american_dates(option.payoff.end(option.exercise.horizon))


def longest_step(request: Request) -> float:
    """Infinite if steps of any length are exact."""
    option, wanted = request.option, as_lsmc(request.method).steps_per_year
    end = option.payoff.end(option.exercise.horizon)
    return min(part.longest_step(end, wanted) for part in (request.model, option.payoff))


def make_timeline(request: Request, dates: Floats | None = None, graded: bool = False) -> Timeline:
    """`graded` crowds an American's dates towards today."""
    payoff, exercise, model = request.option.payoff, request.option.exercise, request.model
    end = payoff.end(exercise.horizon)
    if dates is None:
        drops = model.drops(end)
        dates = exercise.times(american_dates(request), drops.tolist())
        if graded and exercise.today:
            dates = _graded(dates, drops[drops > SAME_TIME * end].min(initial=dates[-1]))
    if end > dates[-1] * (1 + 1000 * SAME_TIME):
        dates = np.append(dates, end)
    return Timeline.through(dates, model.events(end), longest_step(request))


def _graded(dates: Floats, until: float) -> Floats:
    """Near the boundary, much of the exercise comes before an even grid's first date.

    Every second date moves, and the others stay half way, or the extrapolation would overshoot.
    """
    count = int(np.abs(dates - until).argmin()) + 1
    share = np.linspace(0, 1, count // 2 + 1)
    pairs = dates[count - 1] * share**2 * (2 - share)
    early = np.interp(np.arange(1, count + 1) / count, share, pairs)
    return np.concatenate([early, dates[count:]])

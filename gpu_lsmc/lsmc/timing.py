"""The dates and the steps on which a contract is simulated."""

import numpy as np

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.contracts.exercise import American
from gpu_lsmc.contracts.request import Request
from gpu_lsmc.contracts.scripted import Scripted
from gpu_lsmc.contracts.scripts.binding import Contract
from gpu_lsmc.lsmc.method import as_lsmc
from gpu_lsmc.lsmc.periods import script_timeline
from gpu_lsmc.parts.timeline import SAME_TIME, Timeline

_FEW_EVENTS = 24
"""Both grids of an American's dates pass through so many of a script's own."""


def contract_of(request: Request) -> Contract | None:
    """If the payoff is a script."""
    payoff = request.option.payoff
    return (
        payoff.bound(request.model, request.option.exercise)
        if isinstance(payoff, Scripted)
        else None
    )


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
    model, end = request.model, request.option.payoff.end(request.option.exercise.horizon)
    if dates is None and (contract := contract_of(request)):
        times = exercise_times(request, contract)
        return script_timeline(contract, times, end, model.events(end), longest_step(request))
    if dates is None:
        dates = _exercise_dates(request, model.drops(end), graded)
    if end > dates[-1] * (1 + 1000 * SAME_TIME):
        dates = np.append(dates, end)
    return Timeline.through(dates, model.events(end), longest_step(request))


def exercise_times(request: Request, contract: Contract) -> Floats:
    """At which a script's blocks on exercise run, today included."""
    exercise = request.option.exercise
    if not contract.program.has("exercise"):
        return np.zeros(0)
    events = contract.events[contract.events < exercise.horizon * (1 - 100 * SAME_TIME)]
    breaks = np.append(
        request.model.drops(exercise.horizon), events[: len(events) * (len(events) <= _FEW_EVENTS)]
    )
    breaks = np.sort(breaks)
    breaks = breaks[np.diff(breaks, prepend=0) > 1000 * SAME_TIME * exercise.horizon]
    return np.append([0.0] * exercise.today, _exercise_dates(request, breaks, graded=True))


def _exercise_dates(request: Request, breaks: Floats, graded: bool) -> Floats:
    exercise = request.option.exercise
    dates = exercise.times(american_dates(request), breaks.tolist())
    if graded and exercise.today:
        return _graded(dates, breaks[breaks > SAME_TIME * dates[-1]].min(initial=dates[-1]))
    return dates


def _graded(dates: Floats, until: float) -> Floats:
    """Near the boundary, much of the exercise comes before an even grid's first date.

    Every second date moves, and the others stay half way, or the extrapolation would overshoot.
    """
    count = int(np.abs(dates - until).argmin()) + 1
    share = np.linspace(0, 1, count // 2 + 1)
    pairs = dates[count - 1] * share**2 * (2 - share)
    early = np.interp(np.arange(1, count + 1) / count, share, pairs)
    return np.concatenate([early, dates[count:]])

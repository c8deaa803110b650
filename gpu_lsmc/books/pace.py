"""How long a request will take, learnt from the ones before it."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass

from gpu_lsmc.contracts.request import Request
from gpu_lsmc.contracts.scripted import Scripted
from gpu_lsmc.lsmc.method import LSMC
from gpu_lsmc.lsmc.settings import DEFAULT_PATHS

# Slow on purpose: a window that is too short costs little, and the next one is measured.
_FIRST_SECONDS_A_STEP = 5e-8
_FIRST_SECONDS_A_FORMULA = 0.05
_AMERICAN_DATES = 64


@dataclass(frozen=True)
class Work:
    kind: Hashable
    """Requests of one kind take about the same time for each unit."""
    units: float
    first_guess: float
    """Seconds a unit, until the kind has been timed."""


def work_of(request: Request) -> Work:
    method = request.method
    settings = [value for name, value in vars(method).items() if name != "seed"]
    exercise = request.option.exercise
    kind: tuple[Hashable, ...] = (type(method), type(request.model), type(exercise))
    kind += (exercise.horizon > 0, repr(settings))
    if not isinstance(method, LSMC):
        return Work(kind, 1, _FIRST_SECONDS_A_FORMULA)
    dates, payoff = len(exercise.times(_AMERICAN_DATES)), request.option.payoff
    if isinstance(payoff, Scripted):  # It has dates of its own, and costs more on each.
        kind += (type(payoff),)
        dates += len(payoff.bound(request.model, exercise).events) + payoff.steps
    paths = (method.paths or DEFAULT_PATHS) * (method.replications or 1)
    steps = paths * dates * request.model.assets
    return Work(kind, max(steps, 1), _FIRST_SECONDS_A_STEP)


class Pace:
    _MAX_KINDS = 4096

    def __init__(self) -> None:
        self._rates: dict[Hashable, float] = {}

    def seconds(self, work: Work) -> float:
        return work.units * self._rates.get(work.kind, work.first_guess)

    def learn(self, timed: Iterable[tuple[Work, float]]) -> None:
        """Take the seconds that each piece of work in a window took."""
        totals: dict[Hashable, tuple[float, float, float]] = {}
        for work, seconds in timed:
            units, spent, _ = totals.get(work.kind, (0.0, 0.0, 0.0))
            totals[work.kind] = (units + work.units, spent + seconds, work.first_guess)
        if len(self._rates) > self._MAX_KINDS:
            self._rates.clear()
        for kind, (units, spent, guess) in totals.items():
            # Windows grow by steps, as a few rows that needed no simulation prove little.
            self._rates[kind] = max(spent / units, self._rates.get(kind, guess) / 8)

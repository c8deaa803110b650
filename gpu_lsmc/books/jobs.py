"""A window's work on a cluster, in pieces that can each be handed to another worker."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

from gpu_lsmc.base.errors import BackendError, PricingError
from gpu_lsmc.books import tasks
from gpu_lsmc.books.pricer import Window, rows_in
from gpu_lsmc.contracts.request import Request
from gpu_lsmc.lsmc.method import LSMC

SPREAD_FROM_SECONDS = 3.0

Step = Callable[[list[Any]], tasks.Report]
"""Runs on a worker, and reports a value for each piece."""


@dataclass(eq=False)
class Job:
    window: Window
    step: Step
    pieces: Sequence[Any]
    shares: Sequence[float]
    """The contracts that each piece counts for in the progress."""
    finish: Step | None = None
    """Turns the values into the window's outcomes, unless they are those already."""
    values: dict[int, Any] = field(default_factory=dict)
    """By the piece's number."""

    def found(self, otherwise: PricingError | None = None) -> list[Any]:
        return [self.values.get(number, otherwise) for number in range(len(self.pieces))]


class Task(NamedTuple):
    """Some of a job's pieces, for one worker."""

    job: Job
    numbers: Sequence[int]

    def call(self) -> Callable[[], tasks.Report]:
        return partial(self.job.step, [self.job.pieces[number] for number in self.numbers])

    def settle(self, values: Sequence[Any]) -> tuple[float, list["Task"]]:
        """Take the worker's values. Returns the progress made, and the tasks that follow."""
        job, pairs = self.job, zip(self.numbers, values, strict=True)
        done = {number: value for number, value in pairs if not isinstance(value, BackendError)}
        job.values |= done
        progress = sum(job.shares[number] for number in done)
        if left := [number for number in self.numbers if number not in done]:
            return progress, [Task(job, left)]
        if job.finish and len(job.values) == len(job.pieces):
            return progress, [Task(Job(job.window, job.finish, [job.found()], [0]), [0])]
        return progress, []


def first_tasks(window: Window, lanes: int) -> list[Task]:
    request, *others = window.items
    lengthy = not others and window.seconds >= SPREAD_FROM_SECONDS
    if lengthy and isinstance(request, Request) and (ranges := _spread(request, lanes)):
        shares = [1 / len(ranges)] * len(ranges)
        replicate, combine = partial(tasks.replicate, request), partial(tasks.combine, request)
        job = Job(window, replicate, ranges, shares, combine)
        return [Task(job, [number]) for number in range(len(ranges))]
    job = Job(window, tasks.price, window.items, list(map(rows_in, window.items)))
    return [Task(job, range(len(window.items)))]


def _spread(request: Request, lanes: int) -> list[range]:
    """The replications for each task, if the contract can be split."""
    if not isinstance(request.method, LSMC):
        return []
    from gpu_lsmc.lsmc.engine import divisible

    try:
        count = divisible(request)
    except PricingError:
        return []  # Priced whole, it fails as its own row.
    parts = min(count, 4 * lanes)
    edges = [count * part // parts for part in range(parts + 1)]
    return [range(*pair) for pair in pairwise(edges)] if parts > 1 else []

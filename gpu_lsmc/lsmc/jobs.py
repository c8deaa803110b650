"""Runs of a fixed size, and the procedures that ask for them, batched across a book's contracts.

A procedure is a generator. It yields the job that it needs next, and is sent its run or thrown its
error.
"""

import time
from collections import defaultdict
from collections.abc import Generator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self, TypeVar

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.base.errors import PricingError
from gpu_lsmc.contracts.request import Progress, Request
from gpu_lsmc.lsmc.batches import run_batches
from gpu_lsmc.lsmc.estimates import Estimate, Estimates
from gpu_lsmc.lsmc.figures import Figures
from gpu_lsmc.lsmc.method import LSMC, as_lsmc
from gpu_lsmc.lsmc.planning import make_valuation
from gpu_lsmc.lsmc.tasks import Task, Valuation
from gpu_lsmc.simulation.plan import Plan, Shape
from gpu_lsmc.simulation.protocol import Backend

T = TypeVar("T")


@dataclass(frozen=True)
class Replications:
    """What some replications of one contract gave."""

    estimates: Floats
    """[replications, what `Run.fetch` returns]."""
    backend: str
    seconds: float

    def after(self, seconds: float) -> Self:
        """With the time of other runs added."""
        return replace(self, seconds=self.seconds + seconds)


@dataclass(frozen=True)
class Job:
    request: Request
    valuation: Valuation
    backend: Backend
    watched: bool = False
    """Whether its progress stands for its contract's."""

    @classmethod
    def of(cls, request: Request, backend: Backend, *, watched: bool = False) -> Self:
        return cls(request, make_valuation(request), backend, watched)

    def by(self, method: LSMC) -> Self:
        """The same contract."""
        return self.of(replace(self.request, method=method), self.backend)

    @property
    def method(self) -> LSMC:
        return as_lsmc(self.request.method)

    @property
    def plan(self) -> Plan:
        return self.valuation.plan

    def read(self, run: Replications) -> Estimates:
        return Estimates(self.plan.shape, run.estimates, bool(self.method.dependent_paths))

    def price(self, run: Replications) -> Estimate:
        return self.read(run).price(self.plan.base.control.initial)

    def figures(self, run: Replications) -> dict[str, Figures]:
        return self.valuation.figures(self.read(run))


Procedure = Generator[Job, Replications, T]
_Reply = Replications | PricingError


def again(job: Job, run: Replications, method: LSMC) -> Procedure[tuple[Job, Replications]]:
    """The run by another method, if it is another, with the time of both."""
    if method == job.method:
        return job, run
    job = job.by(method)
    return job, (yield job).after(run.seconds)


def drive(procedures: Sequence[Procedure[T]], progress: Progress) -> list[T | PricingError]:
    """What each returns or raises. Each counts for 1 in `progress`."""
    ended: dict[int, T | PricingError] = {}
    replies: Mapping[int, _Reply | None] = dict.fromkeys(range(len(procedures)))
    watched: set[int] = set()
    while replies:
        asked: dict[int, Job] = {}
        for number, reply in replies.items():
            try:
                asked[number] = _resume(procedures[number], reply)
            except (StopIteration, PricingError) as end:
                ended[number] = end.value if isinstance(end, StopIteration) else end
                if number not in watched:
                    progress(1)
        watched |= {number for number, job in asked.items() if job.watched}
        replies = _run_all(asked, progress)
    return [ended[number] for number in range(len(procedures))]


def _resume(procedure: Procedure[T], reply: _Reply | None) -> Job:
    if isinstance(reply, PricingError):
        return procedure.throw(reply)
    return next(procedure) if reply is None else procedure.send(reply)


class _Batchable(NamedTuple):
    """What jobs must have in common to share a batch."""

    backend: Backend
    shape: Shape
    tasks: tuple[Task, ...]
    replications: int
    budget: float | None
    watched: bool


def _run_all(jobs: Mapping[int, Job], progress: Progress) -> dict[int, _Reply]:
    groups: dict[_Batchable, list[int]] = defaultdict(list)
    for number, job in jobs.items():
        method, work = job.method, (job.plan.shape, job.valuation.tasks)
        alike = job.backend, *work, method.sizes()[1], method.memory, job.watched
        groups[_Batchable(*alike)].append(number)
    runs: dict[int, _Reply] = {}
    for batch, numbers in groups.items():
        started, valuations = time.perf_counter(), [jobs[number].valuation for number in numbers]
        shown = progress if batch.watched else lambda _: None
        backend, replications = batch.backend, range(batch.replications)
        try:
            rows = run_batches(backend, valuations, replications, batch.budget, shown)
        except PricingError as error:
            runs |= dict.fromkeys(numbers, error)
            continue
        seconds = (time.perf_counter() - started) / len(numbers)
        for number, own in zip(numbers, rows, strict=True):
            runs[number] = Replications(own, backend.name, seconds)
    return dict(sorted(runs.items()))

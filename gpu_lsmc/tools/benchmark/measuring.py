"""Repeated runs of one job, warm or cold, within a budget of time."""

import statistics
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from time import perf_counter
from typing import Self, TypeVar

from gpu_lsmc.tools.benchmark.process import Answer, Worker, backend_worker
from gpu_lsmc.tools.benchmark.serving import Message

T = TypeVar("T")


@dataclass(frozen=True)
class Timing:
    """In seconds."""

    median: float
    least: float
    most: float
    runs: tuple[float, ...]

    @classmethod
    def of(cls, runs: Sequence[float]) -> Self:
        return cls(statistics.median(runs), min(runs), max(runs), tuple(runs))


@dataclass(frozen=True)
class Measurement:
    price: float
    """For several rows, their mean; and so with `stderr`."""
    stderr: float | None
    seconds: Timing
    wall_seconds: Timing
    threads: int
    busy_cores: float
    """Processor time over wall time."""
    peak_memory: int | None

    @classmethod
    def of(cls, worker: Worker, answers: Sequence[Answer]) -> Self:
        stderrs = [stderr for stderr in answers[-1].stderrs if stderr is not None]
        wall = [answer.wall_seconds for answer in answers]
        return cls(
            price=statistics.fmean(answers[-1].prices),
            stderr=statistics.fmean(stderrs) if stderrs else None,
            seconds=Timing.of([answer.seconds for answer in answers]),
            wall_seconds=Timing.of(wall),
            threads=worker.threads,
            busy_cores=sum(answer.cpu_seconds for answer in answers) / sum(wall),
            peak_memory=worker.peak_memory(),
        )


def repeat(run: Callable[[], T], repeats: int, budget: float) -> list[T]:
    """At least one run, and up to `repeats` while another is likely to fit in `budget` seconds."""
    started, done = perf_counter(), [run()]
    while len(done) < repeats and (perf_counter() - started) * (1 + 1 / len(done)) <= budget:
        done.append(run())
    return done


def measure_warm(worker: Worker, job: Message, repeats: int, budget: float) -> Measurement:
    """The first run warms the worker and is dropped, unless the budget allows no other."""
    answers = repeat(lambda: worker.run(job), 1 + repeats, budget)
    return Measurement.of(worker, answers[1:] or answers)


def measure_cold(backend: str, job: Message, repeats: int, budget: float) -> Timing:
    """From starting Python, with empty kernel caches, to the answer."""

    def run() -> float:
        with tempfile.TemporaryDirectory(prefix="gpu-lsmc-") as cache:
            started = perf_counter()
            with backend_worker(backend, cache=cache) as worker:
                worker.run(job)
                return perf_counter() - started

    return Timing.of(repeat(run, repeats, budget))

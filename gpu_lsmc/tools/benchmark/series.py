"""One workload on one backend, at rising path counts, skipping those that would not fit."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

from gpu_lsmc.tools.benchmark.measuring import Measurement, Timing, measure_cold, measure_warm
from gpu_lsmc.tools.benchmark.process import Worker, WorkerError, backend_worker
from gpu_lsmc.tools.benchmark.workloads import WORKLOADS

_PILOT_PATHS = 2**10
_PILOT_SECONDS = 0.2
"""A run this long has too little fixed cost in it to spoil a forecast."""
_METERED_SECONDS = 2.0


@dataclass(frozen=True)
class Settings:
    paths: tuple[int, ...]
    precision: str
    repeats: int
    cold_repeats: int
    budget: float
    """Seconds for the warm runs of a cell, and again for its cold ones."""
    memory: float
    """The bytes of host memory that a worker may be expected to reach."""


@dataclass(frozen=True)
class Cell:
    workload: str
    backend: str
    paths: int
    status: Literal["ok", "skipped", "failed"]
    reason: str | None = None
    error: float | None = None
    """The price less the reference."""
    warm: Measurement | None = None
    cold: Timing | None = None
    gpu: dict[str, float | None] | None = None


@dataclass(frozen=True)
class Forecast:
    """Time and memory in proportion to paths, from the largest run so far."""

    paths: int
    seconds: float
    peak_memory: int
    fixed_memory: int

    def objection(self, paths: int, settings: Settings) -> str | None:
        scale = paths / self.paths
        if (seconds := self.seconds * scale) > settings.budget:
            return f"a run would take about {seconds:,.1f} s, of a budget of {settings.budget:g} s"
        memory = self.fixed_memory + (self.peak_memory - self.fixed_memory) * scale
        if memory > settings.memory:
            return f"it would need about {memory / 1e9:.3g} GB, of {settings.memory / 1e9:.3g} GB"
        return None


def run_series(workload: str, backend: str, settings: Settings) -> Iterator[Cell]:
    """A cell for each path count, whatever goes wrong."""
    cell = partial(Cell, workload, backend)
    done = 0
    try:
        with backend_worker(backend) as worker:
            forecast = _pilot(worker, workload, settings)
        for paths in settings.paths:
            if reason := forecast.objection(paths, settings):
                yield cell(paths, "skipped", reason)
            else:
                measured = _measure(cell(paths, "ok"), settings)
                assert measured.warm
                seconds, peak = measured.warm.seconds.median, measured.warm.peak_memory or 0
                forecast = Forecast(paths, seconds, peak, min(peak, forecast.fixed_memory))
                yield measured
            done += 1
    except WorkerError as error:
        # The engine works out a run's memory first, on a device too, and refuses too many paths.
        refused = str(error).startswith("paths:")
        first, *rest = settings.paths[done:]
        yield cell(first, "skipped" if refused else "failed", str(error))
        for paths in rest:
            yield cell(paths, "skipped", f"a smaller run {'was refused' if refused else 'failed'}")


def _pilot(worker: Worker, name: str, settings: Settings) -> Forecast:
    """Grow a small run, in paths and then rows, until it is long enough to forecast from."""
    workload, first = WORKLOADS[name], settings.paths[0]
    paths, rows, all_rows = min(_PILOT_PATHS, first), 1, len(workload.records)
    fixed = None
    while True:
        job = workload.job(rows, paths=paths, precision=settings.precision)
        seconds = min(worker.run(job).seconds for _ in range(2))  # The first may compile.
        peak = worker.peak_memory() or 0
        fixed = fixed or peak
        if seconds >= _PILOT_SECONDS or (paths, rows) == (first, all_rows):
            return Forecast(paths, seconds * all_rows / rows, peak, fixed)
        if paths < first:
            paths = min(4 * paths, first)
        else:
            rows = min(4 * rows, all_rows)


def _measure(cell: Cell, settings: Settings) -> Cell:
    workload = WORKLOADS[cell.workload]
    job = workload.job(paths=cell.paths, precision=settings.precision)
    cold = gpu = None
    with backend_worker(cell.backend) as worker:
        # Loads the kernels, since a cell near its budget has no time for a whole run to warm up.
        worker.run(workload.job(1, paths=_PILOT_PATHS, precision=settings.precision))
        warm = measure_warm(worker, job, settings.repeats, settings.budget)
        if cell.backend == "cuda":
            gpu = worker.run(job | {"sustain": min(_METERED_SECONDS, settings.budget)}).gpu
    if settings.cold_repeats and cell.paths == settings.paths[0]:
        cold = measure_cold(cell.backend, job, settings.cold_repeats, settings.budget)
    error = None if workload.reference is None else warm.price - workload.reference
    return replace(cell, error=error, warm=warm, cold=cold, gpu=gpu)

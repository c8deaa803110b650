"""Pricing on Dask distributed: a book by windows of rows, a large contract by replications."""

import importlib
import logging
import queue
import time
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from gpu_lsmc.base.errors import BackendError, PricingError
from gpu_lsmc.books import tasks
from gpu_lsmc.books.extras import needs_extra
from gpu_lsmc.books.jobs import Job, Task, first_tasks
from gpu_lsmc.books.journal import product_version
from gpu_lsmc.books.local_cluster import local_cluster
from gpu_lsmc.books.pricer import Found, Window, first_fault
from gpu_lsmc.books.workers import ClusterError, Workers
from gpu_lsmc.contracts.request import Progress

CONNECT_SECONDS = 5


@contextmanager
def cluster_pricer(scheduler: Any, workers: int | str | None) -> Iterator["ClusterPricer"]:
    """Price on `scheduler`, an address or a client that is left open, or on local `workers`."""
    with needs_extra("cluster", "a cluster"):
        dask: Any = importlib.import_module("distributed")  # Which is only partly typed.
    with ExitStack() as stack:
        if workers is not None:
            scheduler = stack.enter_context(local_cluster(workers))
        if not isinstance(scheduler, dask.Client):
            scheduler = stack.enter_context(_own_client(dask.Client, scheduler))
        yield ClusterPricer(scheduler)


@contextmanager
def _own_client(kind: Any, address: Any) -> Iterator[Any]:
    def no_tracebacks(record: logging.LogRecord) -> bool:
        return not record.exc_info  # What matters of them is raised, as a ClusterError.

    logger = logging.getLogger("distributed.client")
    logger.addFilter(no_tracebacks)
    # Made in two steps so that one that fails to connect can be closed: else it stalls the exit.
    client = kind.__new__(kind)
    try:
        try:
            client.__init__(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except Exception as error:  # Each transport, and TLS, fails in a way of its own.
            cause = f"{error}: {error.__cause__}" if error.__cause__ else str(error)
            raise ClusterError(
                f"scheduler: cannot connect to a Dask scheduler at {address} ({cause})"
            ) from None
        yield client
    finally:
        with suppress(Exception):
            client.close()
        logger.removeFilter(no_tracebacks)


class ClusterPricer:
    """Dask reruns what a lost worker held, and we what a faulty one gave back. A price is the same
    wherever it is worked out."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._workers = Workers()
        self._jobs: dict[int, Job] = {}
        """The latest for each unfinished window, by its number."""
        self._ready: list[Task] = []
        self._running: dict[Any, tuple[Task, set[str] | None]] = {}
        """For each future, its task and the workers that may run it, or None for any."""
        self._finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._machines: dict[tuple[str, int], dict[str, Any]] = {}
        self._survey()

    def lanes(self) -> int:
        return self._workers.lanes()

    def machines(self) -> list[dict[str, object]]:
        return list(self._machines.values())

    def price(
        self, windows: Iterable[Window], progress: Progress
    ) -> Iterator[tuple[Window, list[Found]]]:
        upcoming = iter(windows)
        try:
            while True:
                # Two for each lane: one running, and one ready to follow it.
                while len(self._jobs) < 2 * self.lanes() and (window := next(upcoming, None)):
                    self._queue(first_tasks(window, self.lanes()))
                self._submit()
                if not self._running:
                    break
                if (future := self._next_finished()) not in self._running:
                    continue
                task, _ = self._running.pop(future)
                done, following = task.settle(self._values(future, task))
                progress(done)
                self._queue(following)
                if not (following or task.job.finish):
                    yield task.job.window, self._jobs.pop(task.job.window.number).found()
            if self._jobs:
                *_, fault = self._workers.faults.values()
                yield from ((j.window, j.found(fault)) for j in self._jobs.values() if not j.finish)
                raise BackendError(f"{fault}; no healthy worker is left")
        finally:
            for future in self._running:
                future.release()  # Which withdraws its task.
            for held in (self._running, self._ready, self._jobs):
                held.clear()

    def _queue(self, ready: list[Task]) -> None:
        self._ready += ready
        self._jobs |= {task.job.window.number: task.job for task in ready}

    def _submit(self) -> None:
        # Dask can keep a task to some workers, but not from one.
        allowed = self._workers.healthy if self._workers.faults else None
        while self._ready and allowed != set():
            task = self._ready.pop(0)
            with self._connected():
                future = self._client.submit(
                    tasks.perform, product_version(), task.call(), workers=allowed, pure=False
                )
            self._running[future] = task, allowed
            future.add_done_callback(self._finished.put)

    def _next_finished(self) -> Any:
        """A future, or None after a second."""
        if time.monotonic() > self._surveyed + 1:
            self._survey()
        try:
            return self._finished.get(timeout=1)
        except queue.Empty:
            return None

    def _survey(self) -> None:
        with self._connected():
            self._workers.update(self._client.nthreads())
        self._surveyed = time.monotonic()
        for future, (task, allowed) in list(self._running.items()):
            # Dask would wait for ever for the workers that a task is kept to.
            if allowed and allowed.isdisjoint(self._workers.threads) and not future.done():
                future.release()
                del self._running[future]
                self._ready.append(task)

    def _values(self, future: Any, task: Task) -> Sequence[Any]:
        from distributed import KilledWorker

        with self._connected():
            try:
                report: tasks.Report = future.result()
            except KilledWorker:
                error = PricingError("each worker that priced this row's window died; see its log")
                return [error] * len(task.numbers)
        self._note(report.machine)
        if fault := first_fault(report.values):
            self._workers.drop(report.worker, report.machine["host"], fault)
            self._survey()
        return report.values

    def _note(self, machine: dict[str, Any]) -> None:
        known = self._machines.setdefault((machine["host"], machine["pid"]), machine)
        known["backends"] |= machine["backends"]
        for gpu, again in zip(known["gpus"], machine["gpus"], strict=False):
            peaks = [g["peak_memory_used"] for g in (gpu, again)]
            gpu["peak_memory_used"] = max((p for p in peaks if p is not None), default=None)

    @contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            yield
        except PricingError:
            raise
        except Exception as error:
            if isinstance(error, OSError | CancelledError) or self._client.status != "running":
                raise ClusterError("scheduler: the connection was lost") from None
            raise ClusterError(
                f"scheduler: the cluster failed ({type(error).__name__}: {error}); the scheduler "
                f"and each worker need gpu-lsmc {product_version()} and this version of Dask"
            ) from None

"""Pricing on Dask distributed: a book by windows of rows, a large contract by replications."""

import importlib
import logging
import queue
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from itertools import pairwise
from typing import Any

from gpu_lsmc.base.errors import PricingError
from gpu_lsmc.books import tasks
from gpu_lsmc.books.extras import needs_extra
from gpu_lsmc.books.journal import product_version
from gpu_lsmc.books.local_cluster import local_cluster
from gpu_lsmc.books.pricer import Window
from gpu_lsmc.contracts.request import Outcome, Progress
from gpu_lsmc.lsmc.method import LSMC

CONNECT_SECONDS = 5
NO_WORKERS_SECONDS = 600
"""How long a cluster may stand empty: one that scales on demand needs minutes."""

SPREAD_FROM_SECONDS = 3.0


class ClusterError(PricingError):
    """The cluster as a whole cannot do the work."""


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
    """Dask reruns what a lost worker held, and a price is the same wherever it is worked out."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._windows: dict[Any, Window] = {}
        self._shares: dict[Any, float] = {}
        """For each running task, the contracts that it counts for in the progress."""
        self._machines: dict[tuple[str, int], dict[str, Any]] = {}
        self._lanes = 0
        self._empty_since: float | None = None
        self._count_workers()

    def lanes(self) -> int:
        return max(self._lanes, 1)

    def machines(self) -> list[dict[str, object]]:
        return list(self._machines.values())

    def price(
        self, windows: Iterable[Window], progress: Progress
    ) -> Iterator[tuple[Window, list[Outcome]]]:
        upcoming = iter(windows)
        try:
            while True:
                # Two for each lane: one running, and one ready to follow it.
                while len(self._windows) < 2 * self.lanes() and (window := next(upcoming, None)):
                    self._submit(window)
                if not self._windows:
                    return
                future = self._next_finished()
                progress(self._shares.pop(future, 0.0))
                if window := self._windows.pop(future, None):
                    yield window, self._outcomes(future, window)
        finally:
            # Dropping the last reference to a future withdraws its task.
            self._windows.clear()
            self._shares.clear()

    def _submit(self, window: Window) -> None:
        def start(share: float, *call: Any) -> Any:
            future = self._client.submit(tasks.perform, product_version(), *call, pure=False)
            self._shares[future] = share
            future.add_done_callback(self._finished.put)
            return future

        with self._connected():
            if ranges := self._spread(window):
                (request,) = window.requests
                parts = [start(1 / len(ranges), tasks.replicate, request, own) for own in ranges]
                last = start(0, tasks.combine, request, *parts)
            else:
                last = start(len(window.requests), tasks.price, window)
        self._windows[last] = window

    def _spread(self, window: Window) -> list[range]:
        """The replications for each task, if the window is one contract worth splitting."""
        request, *others = window.requests
        if others or window.seconds < SPREAD_FROM_SECONDS or not isinstance(request.method, LSMC):
            return []
        from gpu_lsmc.lsmc.engine import divisible

        try:
            count = divisible(request)
        except PricingError:
            return []  # Priced whole, it fails as its own row.
        parts = min(count, 4 * self.lanes())
        edges = [count * part // parts for part in range(parts + 1)]
        return [range(*pair) for pair in pairwise(edges)] if parts > 1 else []

    def _next_finished(self) -> Any:
        while True:
            if time.monotonic() > self._counted + 1:
                self._count_workers()
            try:
                return self._finished.get(timeout=1)
            except queue.Empty:
                continue

    def _count_workers(self) -> None:
        with self._connected():
            self._lanes = sum(self._client.nthreads().values())
        self._counted = time.monotonic()
        if self._lanes:
            self._empty_since = None
        elif self._empty_since is None:
            self._empty_since = self._counted
            logging.getLogger("gpu_lsmc").warning("the scheduler has no workers; waiting for one")
        elif self._counted > self._empty_since + NO_WORKERS_SECONDS:
            raise ClusterError(f"scheduler: no worker has joined in {NO_WORKERS_SECONDS} seconds")

    def _outcomes(self, future: Any, window: Window) -> list[Outcome]:
        from distributed import KilledWorker

        with self._connected():
            try:
                report: tasks.Report = future.result()
            except KilledWorker:
                error = PricingError("each worker that priced this row's window died; see its log")
                return [error] * len(window.requests)
        for machine in report.machines:
            self._note(machine)
        return list(report.value)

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

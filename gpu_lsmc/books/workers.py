"""The workers of a cluster: which are there, and which of them this run still trusts."""

import logging
import time
from collections.abc import Mapping

from gpu_lsmc.base.errors import BackendError, PricingError

NO_WORKERS_SECONDS = 600
"""How long a cluster may stand empty: one that scales on demand needs minutes."""


class ClusterError(PricingError):
    """The cluster as a whole cannot do the work."""


class Workers:
    def __init__(self) -> None:
        self.threads: Mapping[str, int] = {}
        """Of each worker that is present, by its address."""
        self.faults: dict[str, BackendError] = {}
        self._empty_since: float | None = None

    @property
    def healthy(self) -> set[str]:
        return self.threads.keys() - self.faults.keys()

    def lanes(self) -> int:
        return max(sum(self.threads[address] for address in self.healthy), 1)

    def update(self, threads: Mapping[str, int]) -> None:
        self.threads = threads
        if threads:
            self._empty_since = None
        elif self._empty_since is None:
            self._empty_since = time.monotonic()
            logging.getLogger("gpu_lsmc").warning("the scheduler has no workers; waiting for one")
        elif time.monotonic() > self._empty_since + NO_WORKERS_SECONDS:
            raise ClusterError(f"scheduler: no worker has joined in {NO_WORKERS_SECONDS} seconds")

    def drop(self, address: str, host: str, fault: BackendError) -> None:
        """Give a worker no more work. It stays open, since the cluster may serve others."""
        if address not in self.faults:
            self.faults[address] = fault
            logging.getLogger("gpu_lsmc").warning(
                "the worker %s on %s gets no more work (%s)", address, host, fault
            )

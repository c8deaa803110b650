"""A Dask cluster on this machine, which only this machine can reach."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from gpu_lsmc.backends.devices import visible_gpus
from gpu_lsmc.backends.machine import thread_count
from gpu_lsmc.base.errors import InputError
from gpu_lsmc.base.fields import quoted

MAX_WORKERS = 256
_LOOPBACK = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}


def worker_environments(workers: int | str) -> list[dict[str, str]]:
    """What gives each worker its share of the GPUs and the cores."""
    gpus = visible_gpus()
    text = str(workers).strip().lower()
    if text == "gpus":
        if not gpus:
            raise InputError("workers: no GPU is visible (see gpu-lsmc devices); give a number")
        count = len(gpus)
    elif len(text) < 9 and text.isdecimal() and 1 <= int(text) <= MAX_WORKERS:
        count = int(text)
    else:
        raise InputError(f"workers: must be gpus, or 1 to {MAX_WORKERS}, not {quoted(workers)}")
    threads = str(max(thread_count() // count, 1))
    return [
        {"GPU_LSMC_THREADS": threads}
        | ({"CUDA_VISIBLE_DEVICES": gpus[number % len(gpus)]} if gpus else {})
        for number in range(count)
    ]


@contextmanager
def local_cluster(workers: int | str) -> Iterator[Any]:
    import dask
    from distributed import Nanny, Scheduler, SpecCluster

    # The backends plan their own memory and threads, so Dask is left to manage neither.
    options = {**_LOOPBACK, "nthreads": 1, "memory_limit": 0, "silence_logs": logging.CRITICAL}
    specs = {
        number: {"cls": Nanny, "options": {**options, "env": environment}}
        for number, environment in enumerate(worker_environments(workers))
    }
    scheduler = {"cls": Scheduler, "options": _LOOPBACK}
    start: Any = SpecCluster
    with (
        # Dask's GPU monitor asks NVML for the first of CUDA_VISIBLE_DEVICES, and stops every
        # process from starting unless that is a GPU's index or its whole UUID.
        dask.config.set({"distributed.diagnostics.nvml": False}),
        _environment_restored(),
        start(specs, scheduler, silence_logs=logging.CRITICAL) as cluster,
    ):
        yield cluster


@contextmanager
def _environment_restored() -> Iterator[None]:
    """Dask sets OMP_NUM_THREADS and the like in this process, for its workers to inherit."""
    before = dict(os.environ)
    try:
        yield
    finally:
        for name in ("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
            if name in before:
                os.environ[name] = before[name]
            else:
                os.environ.pop(name, None)

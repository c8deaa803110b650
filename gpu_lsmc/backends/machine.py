"""The processors, memory and cache that this process may use, inside a container too."""

import contextlib
import math
import os
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs

from gpu_lsmc.base.errors import BackendError

CGROUP = Path("/sys/fs/cgroup")
_THREAD_ADDRESSES = 2**24
"""Bytes of a worker's stack, as host/pool.cpp sets it."""


def _numbers(*files: str) -> list[int]:
    """The whole numbers in some cgroup files, or none if one is missing or unlimited."""
    with contextlib.suppress(OSError, ValueError):
        return [int(word) for name in files for word in (CGROUP / name).read_text().split()]
    return []


def cache_folder() -> Path:
    return Path(os.environ.get("GPU_LSMC_CACHE_DIR") or platformdirs.user_cache_dir("gpu-lsmc"))


def thread_count() -> int:
    if asked := os.environ.get("GPU_LSMC_THREADS"):
        if not asked.isdecimal() or not 1 <= int(asked) <= 1024:
            raise BackendError(f"GPU_LSMC_THREADS: must be 1 to 1024, not {asked!r}")
        return int(asked)
    cores = (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )
    quota = _numbers("cpu.max") or _numbers("cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us")
    return min(cores, math.ceil(quota[0] / quota[1])) if quota and quota[0] > 0 else cores


class Host:
    """What the backends that run in this process's own memory have in common."""

    arrays: Any = np

    def device(self) -> int | None:
        return None

    def free_memory(self) -> int:
        return free_memory()

    def guarded(self) -> AbstractContextManager[None]:
        return contextlib.nullcontext()


def free_memory() -> int:
    import psutil

    process = psutil.Process()
    taken = process.memory_info()
    limit = _numbers("memory.max") or _numbers("memory/memory.limit_in_bytes")
    room = [bound - taken.rss for bound in limit]
    if hasattr(
        process, "rlimit"
    ):  # ulimit -v and -d count what is mapped, whether or not it is used.
        reserved = _THREAD_ADDRESSES * thread_count()
        for kind, mapped in ((psutil.RLIMIT_AS, taken.vms), (psutil.RLIMIT_DATA, taken.data)):
            if (bound := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
                room.append(bound - mapped - reserved)
    return int(max(min([psutil.virtual_memory().available, *room]), 0))

"""The machine that a benchmark ran on."""

import os
import platform
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from gpu_lsmc.backends.devices import BackendStatus, Inventory, inventory
from gpu_lsmc.books.machine import versions
from gpu_lsmc.tools.benchmark.process import WorkerError, backend_worker


@dataclass(frozen=True)
class Machine:
    processor: str
    cores: int | None
    """The logical processors that the harness may run on."""
    memory: int
    system: str
    versions: dict[str, str]
    nvidia: Inventory
    backends: tuple[BackendStatus, ...]


def describe_hardware(backends: Iterable[str]) -> Machine:
    return Machine(
        processor=_processor(),
        cores=len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count(),
        memory=psutil.virtual_memory().total,
        system=f"{platform.system()} {platform.machine()}",
        versions=versions(),
        nvidia=inventory(),
        backends=tuple(map(_status, backends)),
    )


def _processor() -> str:
    with suppress(OSError):
        if found := re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text()):
            return found[1]
    return platform.processor() or platform.machine()


def _status(backend: str) -> BackendStatus:
    """Asked of a worker: a CUDA context in this process would count in every peak of memory."""
    try:
        with backend_worker(backend) as worker:
            return BackendStatus(backend, worker.details)
    except WorkerError as error:
        return BackendStatus(backend, problem=str(error))

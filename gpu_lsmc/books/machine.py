"""The software and hardware of this process, for the run record."""

import os
import platform
from collections.abc import Iterable
from dataclasses import asdict
from functools import cache
from importlib.metadata import version

from gpu_lsmc.backends.devices import MemoryWatch, backend_status


@cache
def versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("gpu-lsmc", "numpy", "scipy")}
    return libraries | {"python": platform.python_version()}


@cache
def _backend(name: str) -> dict[str, str]:
    return backend_status(name).details


def describe_machine(backends: Iterable[str], watch: MemoryWatch) -> dict[str, object]:
    from gpu_lsmc.backends import NAMES

    return {
        "host": platform.node(),
        "pid": os.getpid(),
        "platform": f"{platform.system()} {platform.release()} {platform.machine()}",
        "versions": versions(),
        "backends": {name: _backend(name) for name in NAMES if name in backends},
        "driver": watch.inventory.driver,
        "cuda_driver": watch.inventory.cuda_driver,
        "gpus": [
            asdict(gpu) | {"peak_memory_used": watch.peaks.get(gpu.uuid)}
            for gpu in watch.inventory.gpus
        ],
    }

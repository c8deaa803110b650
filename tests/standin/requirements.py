"""What the stand-in needs of the machine."""

import functools
import importlib.metadata
import platform
import shutil
import sys
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")

_NVRTC = {12: "nvidia-cuda-nvrtc-cu12", 13: "nvidia-cuda-nvrtc"}


def unavailable() -> str | None:
    """Why the stand-in can't run here, or None if it can. Nothing is loaded to find out."""
    if sys.platform != "linux" or platform.machine() != "x86_64":
        return "the stand-in needs x86-64 Linux"
    if not {"avx2", "fma", "bmi2"} <= set(Path("/proc/cpuinfo").read_text().split()):
        return "the stand-in needs a processor with AVX2 and FMA"
    for program in ("g++", "nm"):
        if shutil.which(program) is None:
            return f"the stand-in needs {program}"
    if cuda_release() is None:
        return "the stand-in needs the cuda12 or cuda13 extra"
    return None


@functools.cache
def cuda_release() -> int | None:
    """The major version of CUDA for which both CuPy and NVRTC are installed."""
    for release, nvrtc in _NVRTC.items():
        if _is_installed(f"cupy-cuda{release}x") and _is_installed(nvrtc):
            return release
    return None


def by_release(on_12: T, on_13: T) -> T:
    return on_12 if cuda_release() == 12 else on_13


def _is_installed(distribution: str) -> bool:
    return any(importlib.metadata.distributions(name=distribution))

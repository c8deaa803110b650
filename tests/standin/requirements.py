"""What the stand-in needs of the machine."""

import importlib.metadata
import platform
import shutil
import sys
from pathlib import Path

CUPY_DISTRIBUTION = "cupy-cuda13x"
CUPY_VERSION = "14.2.0"


def unavailable() -> str | None:
    """Why the stand-in can't run here, or None if it can. Nothing is loaded to find out."""
    if sys.platform != "linux" or platform.machine() != "x86_64":
        return "the stand-in needs x86-64 Linux"
    if not {"avx2", "fma", "bmi2"} <= set(Path("/proc/cpuinfo").read_text().split()):
        return "the stand-in needs a processor with AVX2 and FMA"
    for program in ("g++", "nm"):
        if shutil.which(program) is None:
            return f"the stand-in needs {program}"
    if _version(CUPY_DISTRIBUTION) != CUPY_VERSION or _version("nvidia-cuda-nvrtc") is None:
        return f"the stand-in needs {CUPY_DISTRIBUTION}[ctk]=={CUPY_VERSION}"
    return None


def _version(distribution: str) -> str | None:
    try:
        return importlib.metadata.version(distribution)
    except importlib.metadata.PackageNotFoundError:
        return None

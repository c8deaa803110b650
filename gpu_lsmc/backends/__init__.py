"""Where the induction runs."""

import ctypes
import logging
import sys
from collections.abc import Callable
from functools import cache
from typing import Annotated, Literal

from gpu_lsmc.backends.cuda import survive_unwritable_cache
from gpu_lsmc.base.errors import BackendError
from gpu_lsmc.base.fields import Word
from gpu_lsmc.simulation.protocol import Backend

NAMES = ("cuda", "cpu", "numpy")
BackendName = Annotated[Literal["auto", "cuda", "cpu", "numpy"], Word]

AGREEMENT = 1e-8
"""With NumPy on the same job, relative, in float64."""


def has_driver() -> bool:
    """Asked first, since importing CuPy takes longer than most prices."""
    try:
        ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return False
    return True


def _open_cuda() -> Backend:
    if not has_driver():
        raise BackendError("backend: cuda needs an NVIDIA driver, and found none")
    survive_unwritable_cache()
    try:
        from gpu_lsmc.backends.cuda.backend import CudaBackend

        return CudaBackend()
    except BackendError:
        raise
    except ImportError as error:
        hint = "install the cuda12 or cuda13 extra"
        raise BackendError(f"backend: cuda needs CuPy; {hint} ({error})") from error
    except Exception as error:  # CuPy's driver, compiler and library errors share no base class.
        raise BackendError(f"backend: cuda cannot run: {error}") from error


@cache
def open_backend(name: str) -> Backend:
    """The named backend, or `BackendError` with the reason that it cannot run here."""
    if name == "cuda":
        return _open_cuda()
    if name == "cpu":
        from gpu_lsmc.backends.cpu import CpuBackend

        return CpuBackend()
    from gpu_lsmc.backends.reference import NumpyBackend

    return NumpyBackend()


@cache
def first_usable(select: Callable[[str], Backend]) -> str:
    """What `auto` means. Only it falls back, and says so once."""
    for candidate, fallback in (("cuda", "the CPU"), ("cpu", "the slow numpy backend")):
        try:
            return select(candidate).name
        except BackendError as error:
            if candidate == "cpu" or has_driver():
                logging.getLogger("gpu_lsmc").warning("falling back to %s (%s)", fallback, error)
    return "numpy"

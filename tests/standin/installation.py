"""Puts the stand-in under CuPy and pynvml, for the rest of the process."""

import functools
import importlib.util
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

from . import cache, linking
from .allocators import allocate_exactly
from .api.cublas import CUBLAS
from .api.cusolver import CUSOLVER, CUSOLVER_VERSION
from .api.driver import DRIVER
from .api.library import Library
from .api.nvml import NVML
from .api.runtime import RUNTIME
from .arguments import check_every_launch
from .device import Device
from .errors import Status, Unsupported
from .importing import after_import
from .requirements import cuda_release

# A library is replaced by this so that using it is an error: the real one would find no GPU.
_REFUSING = Library({Status.UNKNOWN: 999})
_LINKED_LIBRARIES = {
    "cublas": (f"libcublas.so.{cuda_release()}", CUBLAS),
    "cusolver": (f"libcusolver.so.{CUSOLVER_VERSION[0]}", CUSOLVER),
    "curand": ("libcurand.so.10", _REFUSING),
    "cusparse": ("libcusparse.so.12", _REFUSING),
}
# CuPy loads these for the sake of the real cuBLAS and cuSOLVER, and calls nothing in them.
_DEPENDENCIES = [f"libcublasLt.so.{cuda_release()}", f"libnvJitLink.so.{cuda_release()}"]
# CuPy looks these up by name too, and they need an entry each in order to be refused.
_OTHER_DRIVER_FUNCTIONS = [
    "cuCtxCreate_v2",
    "cuCtxDestroy_v2",
    "cuCtxSetCurrent",
    "cuDevicePrimaryCtxRelease",
    "cuLaunchCooperativeKernel",
    "cuLinkCreate_v2",
    "cuModuleLoad",
    "cuOccupancyMaxPotentialBlockSize",
    "cuStreamGetCtx",
]


def install(device: Device, own_cache: bool) -> None:
    if "cupy" in sys.modules:
        raise RuntimeError("the stand-in must be installed before CuPy is imported")
    os.environ.update(
        CUPY_COMPILE_WITH_PTX="1",
        CUPY_ACCELERATORS="",  # CUB is precompiled, so reductions must use CuPy's own kernels.
    )
    if not own_cache:
        os.environ["CUPY_CACHE_DIR"] = str(cache.folder() / "cupy")
    linking.provide("libcuda.so.1", _OTHER_DRIVER_FUNCTIONS, DRIVER, device)
    linking.provide("libnvidia-ml.so.1", [], NVML, device)
    for module, (soname, library) in _LINKED_LIBRARIES.items():
        names = linking.imported_functions(_extension("libs", module), rf"{module}\w+")
        linking.provide(soname, names, library, device)
    for soname in _DEPENDENCIES:
        linking.provide(soname, [], _REFUSING, device)
    linking.redirect_static(_extension("api", "runtime"), r"cuda[A-Z]\w+", RUNTIME, device)
    after_import("cupy", functools.partial(_patch_cupy, device))


def _patch_cupy(device: Device, cupy: Any) -> None:
    check_every_launch(device)
    allocate_exactly(device)
    _compile_each_source_once(cupy)
    _refuse_precompiled_code(cupy)


def _extension(package: str, module: str) -> Path:
    folder = Path(importlib.util.find_spec("cupy_backends").origin).parent / "cuda" / package
    return next(folder.glob(f"{module}.*.so"))


def _compile_each_source_once(cupy: Any) -> None:
    """CuPy's cache has no lock, so processes that miss together would each compile."""
    compile_with_cache = cupy.cuda.compiler._compile_with_cache_cuda

    def in_turn(source: str, *rest: object, **named: object) -> object:
        with cache.locked(f"{cuda_release()}{source}"):
            return compile_with_cache(source, *rest, **named)

    cupy.cuda.compiler._compile_with_cache_cuda = in_turn


def _refuse_precompiled_code(cupy: Any) -> None:
    """These carry machine code and a runtime of their own, and can fail without saying so."""

    def refusal(name: str) -> Callable[..., NoReturn]:
        def refuse(*arguments: object, **named: object) -> NoReturn:
            raise Unsupported(f"{name}, which is precompiled")

        return refuse

    for module, names in [
        (cupy.cuda.thrust, ["sort", "argsort", "lexsort"]),
        (cupy.random, ["default_rng", "XORWOW", "MRG32k3a", "Philox4x3210"]),
    ]:
        for name in names:
            setattr(module, name, refusal(f"{module.__name__}.{name}"))

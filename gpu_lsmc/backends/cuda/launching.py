"""Compiles kernels for the current device, and launches them."""

import ctypes
import time
from functools import cache, partial
from typing import Any, NamedTuple

import cupy
import numpy as np

from gpu_lsmc.backends.cuda import OPTIONS
from gpu_lsmc.backends.cuda.libraries import BatchedLibraries
from gpu_lsmc.backends.native.arguments import Struct
from gpu_lsmc.backends.native.work import pieces
from gpu_lsmc.backends.native.workspace import Call, Libraries
from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.base.errors import BackendError

_BLOCK = (128,)
"""THREADS in lanes/device.h."""


class Function(NamedTuple):
    call: Any
    local_bytes: int
    """Of each thread."""


@cache
def _module(text: str, device: int) -> Any:
    # NVRTC before 12.6 resets the locale, in which CuPy then writes the source to a file.
    module = cupy.RawModule(code=text.encode("ascii", "replace").decode(), options=OPTIONS)
    cupy.get_default_memory_pool().free_all_blocks()  # The driver needs room to load it.
    try:
        module.compile()
    except (cupy.cuda.runtime.CUDARuntimeError, cupy.cuda.driver.CUDADriverError):
        raise
    except Exception as error:  # NVRTC's, its loader's and the cache's share no base class.
        raise BackendError(f"backend: cuda cannot compile: {str(error)[:1000]}") from error
    return module


@cache
def _function(name: str, text: str, device: int) -> Function:
    kernel = _module(text, device).get_function(name)
    return Function(kernel.kernel, kernel.local_size_bytes)


@cache
def _launch_type(arguments: type[Struct]) -> tuple[Any, np.dtype[np.void]]:
    """`Launch` in lanes/device.h, and a NumPy type of its size.

    CuPy passes an array of one element by value. Its type must have no fields, or NumPy describes
    each of them in Python at every launch.
    """
    header = [(name, ctypes.c_uint32) for name in ("first_member", "first_item", "items")]
    launch = type("Launch", (ctypes.Structure,), {"_fields_": [*header, ("arguments", arguments)]})
    return launch, np.dtype((np.void, ctypes.sizeof(launch)))


@cupy.memoize()  # type: ignore[untyped-decorator]
def _resident_threads(device: int) -> int:
    attributes = cupy.cuda.Device(device).attributes
    return int(attributes["MultiProcessorCount"] * attributes["MaxThreadsPerMultiProcessor"])


class Device:
    arrays: Any = cupy
    libraries: Libraries | None = BatchedLibraries()

    def resident_threads(self) -> int:
        return int(_resident_threads(cupy.cuda.runtime.getDevice()))

    def load(self, name: str, text: str) -> Function:
        return _function(name, text, cupy.cuda.runtime.getDevice())

    def prepare(
        self, kernel: Function, values: Struct, members: int, items: int, work: float
    ) -> Call:
        kind, raw = _launch_type(type(values))
        parameter = kind(0, 0, items, values)
        parameters, cut = (np.frombuffer(parameter, raw),), pieces(members * items, work)
        if len(cut) == 1:
            return Call(
                parameter.arguments, partial(kernel.call, (members * items,), _BLOCK, parameters)
            )

        def launch() -> None:
            for first, blocks in cut:
                parameter.first_member, parameter.first_item = divmod(first, items)
                kernel.call((blocks,), _BLOCK, parameters)

        return Call(parameter.arguments, launch)

    def address(self, array: Any) -> int:
        return int(array.data.ptr)

    def download(self, array: Any) -> Floats:
        finished = cupy.cuda.get_current_stream().record()
        while not finished.done:  # Unlike a blocking copy, this answers Ctrl-C.
            time.sleep(1e-4)
        return np.asarray(array.get())

"""Routes CuPy's native calls to the Python methods that answer them."""

import atexit
import ctypes
import inspect
import os
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

from tests.standin.build import load_c
from tests.standin.device import CallError, Device
from tests.standin.driver import Driver
from tests.standin.libraries import Libraries
from tests.standin.runtime import Runtime

_RETURN_ZERO = b"\x31\xc0\xc3"
_keep_alive: list[object] = []


def _callback(device: Device, name: str, answer: Callable[..., None]) -> int:
    """A C function for a method. Parameters annotated c_int are 32 bits; the rest are 64."""

    def call(*arguments: int) -> int:
        device.calls[name] += 1
        try:
            answer(*arguments)
        except Exception as error:
            device.fault = f"{name}: {error}"
            return error.status if isinstance(error, CallError) else 999
        return 0

    kinds = [
        ctypes.c_int if parameter.annotation == "Int" else ctypes.c_uint64
        for parameter in inspect.signature(answer).parameters.values()
    ]
    _keep_alive.append(function := ctypes.CFUNCTYPE(ctypes.c_int, *kinds)(call))
    return _address(function)


def _address(function: object) -> int:
    return ctypes.cast(function, ctypes.c_void_p).value


def _overwrite(address: int, code: bytes) -> None:
    protect, page = ctypes.CDLL(None).mprotect, ctypes.c_void_p(address & ~4095)
    if protect(page, 8192, 7):
        raise OSError("the stand-in may not patch code in this process")
    ctypes.memmove(address, code, len(code))


def _jump(target: int) -> bytes:
    return b"\x49\xbb" + target.to_bytes(8, "little") + b"\x41\xff\xe3"  # mov r11, target; jmp r11


def _methods(*owners: object) -> dict[str, Callable[..., None]]:
    return {n: getattr(owner, n) for owner in owners for n in dir(owner) if n.startswith("cu")}


def bind(device: Device) -> None:
    _keep_alive.append(cache := tempfile.TemporaryDirectory())
    atexit.register(cache.cleanup)
    os.environ.update(CUPY_COMPILE_WITH_PTX="1", CUPY_ACCELERATORS="", CUPY_CACHE_DIR=cache.name)

    # The driver and the libraries are looked up by name, so one library of empty functions that
    # calls itself the driver is found first.
    dynamic = _methods(Driver(device), Libraries(device))
    stubs = "".join(f'void {name}(void) {{ asm(".skip 16, 0x90"); }}\n' for name in dynamic)
    load_c(stubs, "-Wl,-soname,libcuda.so.1")
    library = ctypes.CDLL("libcuda.so.1", ctypes.RTLD_GLOBAL)
    places = {name: _address(library[name]) for name in dynamic}

    # The runtime is linked into CuPy, whose symbol table says where each function lies.
    from cupy_backends.cuda.api import runtime

    static = _methods(Runtime(device))
    listing = subprocess.check_output(["nm", "--defined-only", Path(runtime.__file__)], text=True)
    offsets = {row[2]: int(row[0], 16) for row in map(str.split, listing.splitlines())}
    base = _address(ctypes.CDLL(runtime.__file__).PyInit_runtime) - offsets["PyInit_runtime"]
    places |= {name: base + offsets[name] for name in static}

    for name, answer in (dynamic | static).items():
        _overwrite(places[name], _jump(_callback(device, name, answer)))
        atexit.register(_overwrite, places[name], _RETURN_ZERO)  # CuPy's destructors run later.

    import cupy

    cupy.cuda.set_allocator(None)  # A pool would hide overruns inside its blocks.

"""The native side: building a translated kernel, and running it under the scheduler."""

import ctypes
import functools
from pathlib import Path

from . import cache, layout
from .errors import Status
from .ptx.translate import ENTRY_POINT, translate
from .ptx.unit import Unit

_PACKAGE = Path(__file__).parent
_FLAGS = [
    "-xc++",
    "-std=c++17",
    "-march=x86-64-v3",
    "-fno-exceptions",
    "-fno-strict-aliasing",
    *(f"-D{name}={value}ul" for name, value in layout.MACROS.items()),
]
_NATIVE_FLAGS = [*_FLAGS, "-O2", "-mno-red-zone", "-fcf-protection=none"]
_KERNEL_FLAGS = [
    *_FLAGS,
    "-w",
    "-fwrapv",
    "-ffp-contract=off",
    "-fno-math-errno",
    "-fno-plt",
    "-fno-asynchronous-unwind-tables",
    "-nostdlib",
]

# In the order of the scheduler's `Cause`, after `none`.
CAUSES = [
    (Status.ILLEGAL_ADDRESS, "out-of-bounds access"),
    (Status.MISALIGNED_ADDRESS, "misaligned access"),
    (Status.LAUNCH_FAILED, "trap"),
    (Status.NOT_SUPPORTED, "call to a function that the stand-in does not support"),
    (Status.LAUNCH_FAILED, "threads of one block wait at different barriers"),
    (Status.LAUNCH_FAILED, "deadlock: a lane in the mask never reaches the warp operation"),
    (Status.LAUNCH_FAILED, "a lane is missing from its own mask"),
]


class Launch(ctypes.Structure):
    _fields_ = (
        ("kernel", ctypes.c_void_p),
        ("ends", ctypes.c_void_p),
        ("symbols", ctypes.POINTER(ctypes.c_uint64)),
        ("shared_bytes", ctypes.POINTER(ctypes.c_uint32)),
        ("shared_variables", ctypes.c_uint32),
        ("parameters", ctypes.c_char_p),
        ("parameter_bytes", ctypes.c_uint32),
        ("grid", ctypes.c_uint32 * 3),
        ("block", ctypes.c_uint32 * 3),
        ("reverse", ctypes.c_bool),
    )


class Fault(ctypes.Structure):
    _fields_ = (
        ("cause", ctypes.c_uint32),
        ("site", ctypes.c_uint32),
        ("address", ctypes.c_uint64),
        ("bytes", ctypes.c_uint32),
        ("thread", ctypes.c_uint32 * 3),
        ("block", ctypes.c_uint32 * 3),
    )


@functools.cache
def scheduler() -> ctypes.CDLL:
    """Load the scheduler, globally so that kernels link to it, and reserve the arena."""
    ctypes.CDLL("libm.so.6", ctypes.RTLD_GLOBAL)
    library = ctypes.CDLL(str(build_native("scheduler")), ctypes.RTLD_GLOBAL)
    library.reserve_memory.restype = ctypes.c_bool
    if not library.reserve_memory():
        raise MemoryError(f"the stand-in could not reserve addresses at {layout.ARENA_BASE:#x}")
    return library


def build_native(name: str) -> Path:
    """The library for one of the stand-in's own C++ files."""
    source = _native_source("machine.h", f"{name}.cpp")
    return cache.shared_library(name, source, _NATIVE_FLAGS, lambda: source)


def build_kernel(unit: Unit, optimised: bool) -> Path:
    """The library for a kernel. One that has been seen before isn't even translated."""
    headers = _native_source("machine.h", "operations.h")
    inputs = headers + _translator_source() + unit.fingerprint
    flags = [*_KERNEL_FLAGS, "-O1" if optimised else "-O0"]
    return cache.shared_library("kernel", inputs, flags, lambda: headers + translate(unit))


def load_kernel(unit: Unit, optimised: bool) -> int:
    """The address of the function that runs one thread of a kernel."""
    function = ctypes.CDLL(str(build_kernel(unit, optimised)))[ENTRY_POINT]
    return ctypes.c_size_t.from_buffer(function).value


def run(launch: Launch) -> Fault | None:
    fault = Fault()
    scheduler().run_grid(ctypes.byref(launch), ctypes.byref(fault))
    return fault if fault.cause else None


def release_pages(address: int, size: int) -> None:
    scheduler().release_pages(ctypes.c_void_p(address), ctypes.c_size_t(size))


@functools.cache
def _native_source(*names: str) -> str:
    """Join files into one text, so that the cache's key covers the headers but not their path."""
    text = "".join((_PACKAGE / "native" / name).read_text() for name in names)
    return text.replace("#pragma once", "").replace('#include "machine.h"', "")


@functools.cache
def _translator_source() -> str:
    files = [_PACKAGE / "layout.py", *sorted((_PACKAGE / "ptx").glob("*.py"))]
    return "".join(path.read_text(encoding="utf-8") for path in files)

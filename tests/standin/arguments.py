"""Checks the arguments of a raw kernel against its PTX signature.

The driver gets only the address of each argument, so neither it nor CuPy can notice a wrong type,
size or count. The check therefore has to look at the Python values, before CuPy packs them.
"""

import ctypes
import functools
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from .device import Device
from .errors import KernelArgumentError
from .kernels import Kernel
from .ptx.syntax import Variable

_TYPE_FLAGS_OFFSET = 168  # Of tp_flags, in CPython's PyTypeObject.
_IMMUTABLE_TYPE = 1 << 8


def check_every_launch(device: Device) -> None:
    """Wrap the call of `cupy.cuda.Function`, which every RawKernel launch goes through."""
    from cupy.cuda import Function

    launch = Function.__call__

    @functools.wraps(launch)
    def checked(function: Any, grid: Any, block: Any, args: Any, *rest: Any, **named: Any) -> Any:
        check_arguments(device.handles.get(function.ptr, Kernel), args)
        return launch(function, grid, block, args, *rest, **named)

    # An extension type refuses new attributes, by this flag alone.
    flags = ctypes.c_ulong.from_address(id(Function) + _TYPE_FLAGS_OFFSET)
    if flags.value != Function.__flags__:
        raise RuntimeError("this Python lays out its types in a way that the stand-in doesn't know")
    flags.value &= ~_IMMUTABLE_TYPE
    Function.__call__ = checked


@contextmanager
def launches_unchecked() -> Iterator[None]:
    from cupy.cuda import Function

    checked = Function.__call__
    Function.__call__ = checked.__wrapped__
    try:
        yield
    finally:
        Function.__call__ = checked


def check_arguments(kernel: Kernel, arguments: Sequence[object]) -> None:
    if len(arguments) != len(kernel.parameters):
        raise KernelArgumentError(
            f"{kernel.name} takes {len(kernel.parameters)} arguments, not {len(arguments)}"
        )
    for position, (parameter, value) in enumerate(zip(kernel.parameters, arguments, strict=True)):
        if problem := _mismatch(parameter, value):
            raise KernelArgumentError(f"argument {position} of {kernel.name} {problem}")


def _mismatch(parameter: Variable, value: object) -> str | None:
    import cupy

    if isinstance(value, cupy.ndarray) and not (
        value.flags.c_contiguous or value.flags.f_contiguous
    ):
        return "is a strided array, which the kernel would read as contiguous"
    if value is None or isinstance(value, cupy.ndarray | cupy.cuda.MemoryPointer):
        given, size, is_float = "a pointer", 8, False
    elif isinstance(value, int | float | complex | np.generic | np.ndarray):
        array = np.asarray(value)
        given = "a structure" if array.dtype.kind == "V" else array.dtype.name
        size, is_float = array.nbytes, array.dtype.kind == "f"
    else:
        return None  # One of CuPy's own wrappers, whose size is hidden.

    # PTX spells a structure as bytes, and a pointer like any other 64-bit integer.
    if parameter.is_array:
        expected, same_kind = "a structure", True
    elif parameter.type[0] == "f":
        expected, same_kind = "a float", is_float
    else:
        expected, same_kind = "an integer or pointer", not is_float
    if same_kind and size == parameter.size:
        return None
    return f"must be {expected} of {parameter.size} bytes, but is {given} of {size} bytes"

"""What cuBLAS and cuSOLVER share: handles, argument checks and views of device memory."""

import ctypes
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ..device import Device
from ..errors import Refusal, Status
from ..hardware import Gpu


@dataclass
class Handle:
    gpu: Gpu
    stream: int = 0


SomeHandle = TypeVar("SomeHandle", bound=Handle)


def current_handle(device: Device, handle: int, kind: type[SomeHandle]) -> SomeHandle:
    """A handle can do work only while the device that it was created on is current."""
    state = device.handles.get(handle, kind)
    if state.gpu is not device.current:
        raise Refusal(Status.INVALID_HANDLE, "the handle was created on another device")
    return state


def require(condition: bool, cause: str) -> None:
    if not condition:
        raise Refusal(Status.INVALID_VALUE, cause)


def vector(gpu: Gpu, name: str, address: int, dtype: DTypeLike, length: int) -> NDArray[Any]:
    return matrices(gpu, name, address, dtype, (length, 1), length).reshape(length)


def matrices(
    gpu: Gpu,
    name: str,
    address: int,
    dtype: DTypeLike,
    shape: tuple[int, int],
    leading: int,
    count: int = 1,
    stride: int = 0,
) -> NDArray[Any]:
    """A checked view of `count` column-major matrices that start `stride` elements apart."""
    rows, columns = shape
    if not rows * columns * count:
        return np.empty((count, rows, columns), dtype)
    item = np.dtype(dtype).itemsize
    require(address % item == 0, f"{name} is misaligned")
    require(stride >= 0, f"{name} has a negative stride")
    size = item * (stride * (count - 1) + leading * (columns - 1) + rows)
    gpu.memory.check(address, size, name)
    memory = np.frombuffer(memoryview((ctypes.c_char * size).from_address(address)), dtype)
    return np.lib.stride_tricks.as_strided(
        memory, (count, rows, columns), (item * stride, item, item * leading)
    )

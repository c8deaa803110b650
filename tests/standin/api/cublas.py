"""cuBLAS: real matrix products, alone or in strided batches."""

import ctypes
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..device import Device
from ..errors import STICKY, Status, Unsupported
from ..hardware import Gpu
from ..layout import in_arena
from ..requirements import by_release
from .handles import add_handle_entries
from .library import Library, Pointer, Stride
from .matrices import Handle, current_handle, matrices, require, vector
from .pointers import write_int

CUBLAS = Library(
    {
        Status.INVALID_HANDLE: 1,  # CUBLAS_STATUS_NOT_INITIALIZED
        Status.OUT_OF_MEMORY: 3,  # CUBLAS_STATUS_ALLOC_FAILED
        Status.INVALID_VALUE: 7,  # CUBLAS_STATUS_INVALID_VALUE
        Status.UNKNOWN: 14,  # CUBLAS_STATUS_INTERNAL_ERROR
        Status.NOT_SUPPORTED: 15,  # CUBLAS_STATUS_NOT_SUPPORTED
        **dict.fromkeys(STICKY, 13),  # CUBLAS_STATUS_EXECUTION_FAILED
    }
)

Real = type[np.float32] | type[np.float64]

VERSION = by_release(120901, 131000)
PLAIN, TRANSPOSED, CONJUGATE_TRANSPOSED = 0, 1, 2
HOST_POINTERS, DEVICE_POINTERS = 0, 1
DATA_TYPES: dict[int, Real] = {0: np.float32, 1: np.float64}
# cublasComputeType_t, plain and pedantic. cuBLAS also still takes a data type in its place.
COMPUTE_TYPES: dict[int, Real] = DATA_TYPES | {
    68: np.float32,
    69: np.float32,
    70: np.float64,
    71: np.float64,
}


@dataclass
class BlasHandle(Handle):
    pointer_mode: int = HOST_POINTERS
    math_mode: int = 0


class Operand(NamedTuple):
    name: str
    address: int
    leading: int
    stride: int = 0
    operation: int = PLAIN

    def view(self, gpu: Gpu, dtype: Real, shape: tuple[int, int], count: int) -> NDArray[Any]:
        """The batch after `operation`, which is when it has `shape`."""
        name, address, leading, stride, operation = self
        require(operation in (PLAIN, TRANSPOSED, CONJUGATE_TRANSPOSED), f"bad operation on {name}")
        stored = shape if operation == PLAIN else (shape[1], shape[0])
        require(
            leading >= max(1, stored[0]),
            f"{name} has {stored[0]} rows but a leading dimension of {leading}",
        )
        batch = matrices(gpu, name, address, dtype, stored, leading, count, stride)
        return batch if operation == PLAIN else batch.transpose(0, 2, 1)


add_handle_entries(CUBLAS, "cublas{}_v2", BlasHandle)


@CUBLAS.entry("cublasGetVersion_v2", in_context=False)
def version(device: Device, handle: Pointer, result: Pointer) -> None:
    write_int(result, VERSION)


@CUBLAS.entry("cublasSetPointerMode_v2", in_context=False)
def set_pointer_mode(device: Device, handle: Pointer, mode: int) -> None:
    require(mode in (HOST_POINTERS, DEVICE_POINTERS), f"there is no pointer mode {mode}")
    device.handles.get(handle, BlasHandle).pointer_mode = mode


@CUBLAS.entry("cublasGetPointerMode_v2", in_context=False)
def get_pointer_mode(device: Device, handle: Pointer, result: Pointer) -> None:
    write_int(result, device.handles.get(handle, BlasHandle).pointer_mode)


@CUBLAS.entry("cublasSetMathMode", in_context=False)
def set_math_mode(device: Device, handle: Pointer, mode: int) -> None:
    """A mode only permits lower precision, so it changes nothing here."""
    device.handles.get(handle, BlasHandle).math_mode = mode


@CUBLAS.entry("cublasGetMathMode", in_context=False)
def get_math_mode(device: Device, handle: Pointer, result: Pointer) -> None:
    write_int(result, device.handles.get(handle, BlasHandle).math_mode)


def _register_typed_products(letter: str, dtype: Real) -> None:
    @CUBLAS.entry(f"cublas{letter}gemmStridedBatched")
    def batched(
        device: Device, handle: Pointer, op_a: int, op_b: int, m: int, n: int, k: int,
        alpha: Pointer,
        a: Pointer, lda: int, stride_a: Stride,
        b: Pointer, ldb: int, stride_b: Stride,
        beta: Pointer,
        c: Pointer, ldc: int, stride_c: Stride,
        count: int,
    ) -> None:  # fmt: skip
        operands = (
            Operand("A", a, lda, stride_a, op_a),
            Operand("B", b, ldb, stride_b, op_b),
            Operand("C", c, ldc, stride_c),
        )
        state = current_handle(device, handle, BlasHandle)
        _multiply(state, dtype, (m, n, k), count, alpha, beta, operands)

    @CUBLAS.entry(f"cublas{letter}gemm_v2")
    def single(
        device: Device, handle: Pointer, op_a: int, op_b: int, m: int, n: int, k: int,
        alpha: Pointer, a: Pointer, lda: int, b: Pointer, ldb: int,
        beta: Pointer, c: Pointer, ldc: int,
    ) -> None:  # fmt: skip
        batched(
            device, handle, op_a, op_b, m, n, k, alpha, a, lda, 0, b, ldb, 0, beta, c, ldc, 0, 1
        )


_register_typed_products("S", np.float32)
_register_typed_products("D", np.float64)


@CUBLAS.entry("cublasGemmStridedBatchedEx")
def batched_with_types(
    device: Device, handle: Pointer, op_a: int, op_b: int, m: int, n: int, k: int,
    alpha: Pointer,
    a: Pointer, type_a: int, lda: int, stride_a: Stride,
    b: Pointer, type_b: int, ldb: int, stride_b: Stride,
    beta: Pointer,
    c: Pointer, type_c: int, ldc: int, stride_c: Stride,
    count: int, compute_type: int,
) -> None:  # fmt: skip
    dtype = COMPUTE_TYPES.get(compute_type)
    if dtype is None or any(DATA_TYPES.get(code) != dtype for code in (type_a, type_b, type_c)):
        raise Unsupported("products that aren't all in float32 or all in float64")
    operands = (
        Operand("A", a, lda, stride_a, op_a),
        Operand("B", b, ldb, stride_b, op_b),
        Operand("C", c, ldc, stride_c),
    )
    state = current_handle(device, handle, BlasHandle)
    _multiply(state, dtype, (m, n, k), count, alpha, beta, operands)


@CUBLAS.entry("cublasGemmEx")
def single_with_types(
    device: Device, handle: Pointer, op_a: int, op_b: int, m: int, n: int, k: int,
    alpha: Pointer, a: Pointer, type_a: int, lda: int, b: Pointer, type_b: int, ldb: int,
    beta: Pointer, c: Pointer, type_c: int, ldc: int, compute_type: int,
) -> None:  # fmt: skip
    batched_with_types(
        device, handle, op_a, op_b, m, n, k,
        alpha, a, type_a, lda, 0, b, type_b, ldb, 0,
        beta, c, type_c, ldc, 0, 1, compute_type,
    )  # fmt: skip


def _multiply(
    handle: BlasHandle,
    dtype: Real,
    sizes: tuple[int, int, int],
    count: int,
    alpha_pointer: int,
    beta_pointer: int,
    operands: tuple[Operand, Operand, Operand],
) -> None:
    """C = α·op(A)·op(B) + β·C. A term whose factor is 0 isn't read, so it may hold NaN."""
    m, n, k = sizes
    require(min(m, n, k, count) >= 0, f"m, n, k and the batch count are {(*sizes, count)}")
    alpha = _scalar(handle, "alpha", alpha_pointer, dtype)
    beta = _scalar(handle, "beta", beta_pointer, dtype)
    a, b, c = (
        operand.view(handle.gpu, dtype, shape, count)
        for operand, shape in zip(operands, [(m, k), (k, n), (m, n)], strict=True)
    )
    require(not _overlaps_itself(c), "the matrices of C overlap each other")
    require(not (np.shares_memory(c, a) or np.shares_memory(c, b)), "C overlaps A or B")
    with np.errstate(all="ignore"):
        c[...] = (alpha * (a @ b) if alpha else 0) + (beta * c if beta else 0)


def _scalar(handle: BlasHandle, name: str, pointer: int, dtype: Real) -> Any:
    if handle.pointer_mode == DEVICE_POINTERS:
        return vector(handle.gpu, f"{name}, in device pointer mode,", pointer, dtype, 1)[0]
    require(bool(pointer) and not in_arena(pointer), f"{name} must be on the host in this mode")
    return np.frombuffer(ctypes.string_at(pointer, np.dtype(dtype).itemsize), dtype)[0]


def _overlaps_itself(batch: NDArray[Any]) -> bool:
    """The spacing is even, so if any two matrices overlap then one overlaps the first."""
    return bool(np.shares_memory(batch[:1], batch[1:]))

"""The batched cuSOLVER and cuBLAS calls, through CuPy's private bindings.

The public wrappers either ignore `info` or synchronise to read it; these leave it on the device.
"""

from typing import Any

import cupy
import numpy as np
from cupy_backends.cuda.libs import cublas, cusolver

_ONE, _ZERO = np.ones(1), np.zeros(1)


class BatchedCholesky:
    """Solves each system in place. Our lower triangle by rows is their upper by columns."""

    def __init__(self, matrices: Any, vectors: Any, info: Any) -> None:
        self.info, self.count = info, len(info)
        self.matrices, self.vectors = self._addresses(matrices), self._addresses(vectors)
        self.argument_info = cupy.empty(1, np.int32)

    def _addresses(self, array: Any) -> Any:
        offsets = np.arange(self.count, dtype=np.uint64) * (array.nbytes // self.count)
        return cupy.asarray(offsets + array.data.ptr)

    def solve(self, n: int) -> None:
        handle, upper = cupy.cuda.device.get_cusolver_handle(), cublas.CUBLAS_FILL_MODE_UPPER
        a, b = self.matrices.data.ptr, self.vectors.data.ptr
        cusolver.dpotrfBatched(handle, upper, n, a, n, self.info.data.ptr, self.count)
        cusolver.dpotrsBatched(
            handle, upper, n, 1, a, n, b, n, self.argument_info.data.ptr, self.count
        )


def gram_of_tiles(tiles: Any, out: Any, height: int, width: int, count: int, add: bool) -> None:
    """Write, or add, AᵀA for each of `count` column-major tiles A."""
    tile = (tiles.data.ptr, height, height * width)
    cublas.dgemmStridedBatched(
        cupy.cuda.device.get_cublas_handle(),
        *(cublas.CUBLAS_OP_T, cublas.CUBLAS_OP_N, width, width, height),
        *(_ONE.ctypes.data, *tile, *tile, (_ONE if add else _ZERO).ctypes.data),
        *(out.data.ptr, width, width * width, count),
    )

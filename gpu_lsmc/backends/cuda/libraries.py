"""The batched cuSOLVER and cuBLAS calls, through CuPy's private bindings.

The public wrappers either ignore `info` or synchronise to read it; these leave it on the device.
"""

import cupy
import numpy as np
from cupy_backends.cuda.libs import cublas, cusolver

from gpu_lsmc.backends.native.work import pieces

_ONE, _ZERO = np.ones(1), np.zeros(1)


class BatchedLibraries:
    def cholesky_solve(self, matrices: int, vectors: int, info: int, size: int, count: int) -> None:
        """Our lower triangle by rows is their upper by columns."""
        handle, upper = cupy.cuda.device.get_cusolver_handle(), cublas.CUBLAS_FILL_MODE_UPPER
        cusolver.dpotrfBatched(handle, upper, size, matrices, size, info, count)
        spare = info + count * np.dtype(np.int32).itemsize
        cusolver.dpotrsBatched(handle, upper, size, 1, matrices, size, vectors, size, spare, count)

    def multiply(
        self, tiles: int, out: int, height: int, width: int, count: int, add: bool
    ) -> None:
        for first, some in pieces(count, height * width**2):
            tile = (tiles + 8 * first * height * width, height, height * width)
            cublas.dgemmStridedBatched(
                cupy.cuda.device.get_cublas_handle(),
                *(cublas.CUBLAS_OP_T, cublas.CUBLAS_OP_N, width, width, height),
                *(_ONE.ctypes.data, *tile, *tile, (_ONE if add else _ZERO).ctypes.data),
                *(out + 8 * first * width**2, width, width**2, some),
            )

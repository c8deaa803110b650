"""cuSOLVER: batched Cholesky factors and solves, in float64.

Whatever the documentation leaves undefined is made NaN, so that nothing can come to rely on it.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..device import Device
from ..errors import STICKY, Status
from ..hardware import Gpu
from ..requirements import by_release
from .handles import add_handle_entries
from .library import Library, Pointer
from .matrices import Handle, current_handle, matrices, require, vector
from .pointers import write_int

CUSOLVER = Library(
    {
        Status.INVALID_HANDLE: 1,  # CUSOLVER_STATUS_NOT_INITIALIZED
        Status.OUT_OF_MEMORY: 2,  # CUSOLVER_STATUS_ALLOC_FAILED
        Status.INVALID_VALUE: 3,  # CUSOLVER_STATUS_INVALID_VALUE
        Status.UNKNOWN: 7,  # CUSOLVER_STATUS_INTERNAL_ERROR
        Status.NOT_SUPPORTED: 9,  # CUSOLVER_STATUS_NOT_SUPPORTED
        **dict.fromkeys(STICKY, 6),  # CUSOLVER_STATUS_EXECUTION_FAILED
    }
)

CUSOLVER_VERSION = by_release((11, 7, 5), (12, 4, 1))
LOWER, UPPER = 0, 1


class SolverHandle(Handle):
    pass


@CUSOLVER.entry("cusolverGetProperty", in_context=False)
def version_part(device: Device, part: int, result: Pointer) -> None:
    write_int(result, CUSOLVER_VERSION[part])


add_handle_entries(CUSOLVER, "cusolverDn{}", SolverHandle)


@CUSOLVER.entry("cusolverDnDpotrfBatched")
def factorise(
    device: Device,
    handle: Pointer,
    triangle: int,
    n: int,
    a_pointers: Pointer,
    lda: int,
    info_array: Pointer,
    count: int,
) -> None:
    """Read one triangle and replace it by the factor. The other is workspace, and is destroyed.

    A matrix that isn't positive definite is no error: its info is the row where the factor failed.
    A pivot of NaN passes the test for that, so it leaves an info of 0.
    """
    from scipy.linalg import lapack  # Slow to import, and many runs never solve.

    gpu = current_handle(device, handle, SolverHandle).gpu
    info = vector(gpu, "infoArray", info_array, np.int32, max(count, 1))
    _check_parameters(
        info,
        {
            1: (triangle in (LOWER, UPPER), f"uplo is {triangle}"),
            2: (n >= 0, f"n is {n}"),
            4: (lda >= max(1, n), f"lda is {lda} but n is {n}"),
            6: (count >= 1, f"batchSize is {count}"),
        },
    )
    above_diagonal = np.triu_indices(n, 1)
    for number, matrix in enumerate(_batch(gpu, "Aarray", a_pointers, (n, n), lda, count)):
        lower = matrix if triangle == LOWER else matrix.T
        factor, row = lapack.dpotrf(lower, lower=True)
        # Some builds of LAPACK stop at a pivot of NaN, and others carry on.
        info[number] = row if row and factor[row - 1, row - 1] <= 0 else 0
        lower[...] = np.nan if row else factor
        lower[above_diagonal] = np.nan


@CUSOLVER.entry("cusolverDnDpotrsBatched")
def solve(
    device: Device,
    handle: Pointer,
    triangle: int,
    n: int,
    right_hand_sides: int,
    a_pointers: Pointer,
    lda: int,
    b_pointers: Pointer,
    ldb: int,
    info_scalar: Pointer,
    count: int,
) -> None:
    """Solve in place. The one info reports bad parameters only, never a failed factor."""
    from scipy.linalg import lapack

    gpu = current_handle(device, handle, SolverHandle).gpu
    info = vector(gpu, "info", info_scalar, np.int32, 1)
    _check_parameters(
        info,
        {
            1: (triangle in (LOWER, UPPER), f"uplo is {triangle}"),
            2: (n >= 0, f"n is {n}"),
            3: (right_hand_sides == 1, f"nrhs is {right_hand_sides}, but only 1 is supported"),
            5: (lda >= max(1, n), f"lda is {lda} but n is {n}"),
            7: (ldb >= max(1, n), f"ldb is {ldb} but n is {n}"),
            9: (count >= 0, f"batchSize is {count}"),
        },
    )
    info[0] = 0
    if n == 0:
        return
    factors = _batch(gpu, "Aarray", a_pointers, (n, n), lda, count)
    columns = _batch(gpu, "Barray", b_pointers, (n, 1), ldb, count)
    for factor, column in zip(factors, columns, strict=True):
        lower = factor if triangle == LOWER else factor.T
        column[...], _ = lapack.dpotrs(lower, column, lower=True)


def _check_parameters(info: NDArray[Any], checks: dict[int, tuple[bool, str]]) -> None:
    """A bad parameter sets info to minus its position, not counting the handle."""
    for position, (valid, cause) in checks.items():
        if not valid:
            info[0] = -position
        require(valid, cause)


def _batch(
    gpu: Gpu, name: str, pointers: int, shape: tuple[int, int], leading: int, count: int
) -> list[NDArray[Any]]:
    """The matrices behind an array of pointers, which must itself be on the device."""
    return [
        matrices(gpu, f"{name}[{number}]", address, np.float64, shape, leading)[0]
        for number, address in enumerate(vector(gpu, name, pointers, np.uint64, count).tolist())
    ]

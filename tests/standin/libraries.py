"""The cuBLAS and cuSOLVER calls, by their documented contracts. Matrices are column-major."""

from __future__ import annotations

import ctypes

import numpy as np
from scipy.linalg import lapack

from tests.standin.device import CallError, Device
from tests.standin.pointers import Int, put_int, put_word, words

_INVALID = 3


class Libraries:
    def __init__(self, device: Device) -> None:
        self.device = device

    def _create(self, out: int) -> None:
        put_word(out, 1)

    def _succeed(self) -> None:
        pass

    cublasCreate_v2 = cusolverDnCreate = _create
    cublasDestroy_v2 = cusolverDnDestroy = cublasSetStream_v2 = cusolverDnSetStream = _succeed

    def _matrix(self, address: int, rows: int, columns: int, leading: int) -> np.ndarray:
        if leading < rows:
            raise CallError(_INVALID, "the leading dimension is less than the rows")
        size = 8 * (leading * (columns - 1) + rows)
        self.device.require(address, size)
        memory = (ctypes.c_char * size).from_address(address)
        return np.ndarray((rows, columns), np.float64, memory, strides=(8, 8 * leading))

    def _batch(self, pointers: int, count: int, *shape: int) -> list[np.ndarray]:
        self.device.require(pointers, 8 * count)
        return [self._matrix(address, *shape) for address in words(pointers, count)]

    def cusolverDnDpotrfBatched(
        self, handle: int, upper: Int, n: Int, a: int, lda: Int, info: int, count: Int
    ) -> None:
        """The other triangle is workspace, and a failed factor is unspecified: both become NaN."""
        self.device.require(info, 4 * count)
        unused = np.tril_indices(n, -1) if upper else np.triu_indices(n, 1)
        for member, matrix in enumerate(self._batch(a, count, n, n, lda)):
            factor, verdict = lapack.dpotrf(matrix, lower=not upper)
            matrix[:] = np.nan if verdict else factor
            matrix[unused] = np.nan
            put_int(info + 4 * member, verdict)

    def cusolverDnDpotrsBatched(
        self,
        handle: int,
        upper: Int,
        n: Int,
        sides: Int,
        a: int,
        lda: Int,
        b: int,
        ldb: Int,
        info: int,
        count: Int,
    ) -> None:
        if sides != 1:
            raise CallError(_INVALID, "only one right-hand side is supported")
        self.device.require(info, 4)
        factors, vectors = self._batch(a, count, n, n, lda), self._batch(b, count, n, 1, ldb)
        for factor, vector in zip(factors, vectors, strict=True):
            vector[:] = lapack.dpotrs(factor, vector, lower=not upper)[0]
        put_int(info, 0)

    def cublasDgemmStridedBatched(
        self,
        handle: int,
        flip_a: Int,
        flip_b: Int,
        m: Int,
        n: Int,
        k: Int,
        alpha: int,
        a: int,
        lda: Int,
        stride_a: int,
        b: int,
        ldb: Int,
        stride_b: int,
        beta: int,
        c: int,
        ldc: Int,
        stride_c: int,
        count: Int,
    ) -> None:
        if self.device.holds(alpha, 8) or self.device.holds(beta, 8):
            raise CallError(_INVALID, "alpha and beta lie on the host in the default pointer mode")
        scale, keep = (ctypes.c_double.from_address(x).value for x in (alpha, beta))
        for i in range(count):
            left = self._matrix(a + 8 * i * stride_a, *((k, m) if flip_a else (m, k)), lda)
            right = self._matrix(b + 8 * i * stride_b, *((n, k) if flip_b else (k, n)), ldb)
            out = self._matrix(c + 8 * i * stride_c, m, n, ldc)
            product = (left.T if flip_a else left) @ (right.T if flip_b else right)
            out[:] = scale * product + (keep * out if keep else 0)

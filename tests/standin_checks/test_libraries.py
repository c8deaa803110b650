"""cuBLAS and cuSOLVER keep their contracts. A NumPy matrix by rows is their transpose."""

import numpy as np
import pytest

pytestmark = pytest.mark.standin

LOWER, UPPER = 0, 1


@pytest.fixture
def cusolver():
    from cupy_backends.cuda.libs import cusolver

    return cusolver


@pytest.fixture
def cublas():
    from cupy_backends.cuda.libs import cublas

    return cublas


def pointers_to(cp, batch):
    return cp.asarray(np.array([item.data.ptr for item in batch], np.uint64))


@pytest.mark.parametrize("triangle", [LOWER, UPPER])
def test_cholesky_reads_one_triangle_and_reports_a_failed_row(cp, cusolver, device, triangle):
    good = np.array([[4.0, 2, 1], [2, 5, 3], [1, 3, 6]])
    indefinite = np.array([[1.0, 2, 0], [2, 1, 0], [0, 0, 1]])
    read = np.tri(3, dtype=bool) if triangle == UPPER else np.tri(3, dtype=bool).T
    padded = np.full((2, 3, 4), 99.0)
    padded[..., :3] = np.where(read, [good, indefinite], -99)
    a, b = cp.asarray(padded), cp.asarray(np.ones((2, 3)))
    a_pointers, b_pointers, info = pointers_to(cp, a), pointers_to(cp, b), cp.empty(2, np.int32)
    handle = cp.cuda.device.get_cusolver_handle()
    counters = device.reset_counters()

    cusolver.dpotrfBatched(handle, triangle, 3, a_pointers.data.ptr, 4, info.data.ptr, 2)
    assert info.get().tolist() == [0, 2]
    factors, expected = a.get(), np.linalg.cholesky(good, upper=triangle == LOWER)
    np.testing.assert_allclose(factors[0, :, :3], np.where(read, expected, np.nan), rtol=1e-14)
    assert (factors[..., 3] == 99).all()

    cusolver.dpotrsBatched(
        handle, triangle, 3, 1, a_pointers.data.ptr, 4, b_pointers.data.ptr, 3, info.data.ptr, 2
    )
    np.testing.assert_allclose(good @ b.get()[0], 1, rtol=1e-14)
    assert np.isnan(b.get()[1]).all()
    assert info.get().tolist() == [0, 2]
    assert counters.library_calls["cusolverDnDpotrsBatched"] == 1


def test_cholesky_does_not_report_nan(cp, cusolver):
    matrices = np.array(
        [np.full((2, 2), np.nan), [[1, np.nan], [np.nan, 1]], [[-1, 0], [0, np.nan]]]
    )
    a, info = cp.asarray(matrices), cp.empty(3, np.int32)
    pointers, handle = pointers_to(cp, a), cp.cuda.device.get_cusolver_handle()
    cusolver.dpotrfBatched(handle, LOWER, 2, pointers.data.ptr, 2, info.data.ptr, 3)
    assert info.get().tolist() == [0, 0, 1]
    assert np.isnan(a.get()[:, 1, 1]).all()


def test_a_bad_solve_is_refused(cp, cusolver, device):
    a, b, info = cp.asarray(np.eye(3)[None]), cp.zeros((1, 3)), cp.zeros(1, np.int32)
    a_pointers, b_pointers = pointers_to(cp, a), pointers_to(cp, b)
    on_host = a_pointers.get()
    right = {"uplo": LOWER, "n": 3, "nrhs": 1, "a": a_pointers.data.ptr, "lda": 3}
    right |= {"b": b_pointers.data.ptr, "ldb": 3, "info": info.data.ptr, "count": 1}
    for change, cause, code in [
        ({"nrhs": 2}, "nrhs is 2", -3),
        ({"lda": 2}, "lda is 2", -5),
        ({"lda": 4}, "Aarray[0] is out of bounds", 0),
        ({"count": 2}, "Aarray is out of bounds", 0),
        ({"a": on_host.ctypes.data}, "not in device memory", 0),
        ({"info": on_host.ctypes.data}, "info is out of bounds", 0),
    ]:
        with pytest.raises(cusolver.CUSOLVERError, match="INVALID_VALUE"):
            cusolver.dpotrsBatched(cp.cuda.device.get_cusolver_handle(), *(right | change).values())
        assert cause in device.counters.refusals[-1]
        assert info.get()[0] == code


def test_strided_products_and_their_checks(cp, cublas, device):
    tiles = np.random.default_rng(5).integers(9, size=(3, 2, 5)).astype(float)
    a, c, factors = cp.asarray(tiles), cp.empty((3, 2, 2)), np.array([2.0, 0.0])
    device_factors = cp.asarray(factors)
    gram = tiles[..., :4] @ tiles[..., :4].transpose(0, 2, 1)
    handle = cp.cuda.device.get_cublas_handle()
    right = {"op_a": cublas.CUBLAS_OP_T, "op_b": cublas.CUBLAS_OP_N, "m": 2, "n": 2, "k": 4}
    right |= {"alpha": factors.ctypes.data, "a": a.data.ptr, "lda": 5, "stride_a": 10}
    right |= {"b": a.data.ptr, "ldb": 5, "stride_b": 10, "beta": factors.ctypes.data + 8}
    right |= {"c": c.data.ptr, "ldc": 2, "stride_c": 4, "count": 3}

    def multiply(**changes):
        cublas.dgemmStridedBatched(handle, *(right | changes).values())

    def assert_refused(cause, **changes):
        with pytest.raises(cublas.CUBLASError, match="INVALID_VALUE"):
            multiply(**changes)
        assert cause in device.counters.refusals[-1]

    multiply()  # With beta = 0, the NaN in fresh memory is never read.
    np.testing.assert_array_equal(c.get(), 2 * gram)
    assert_refused("leading dimension", lda=3)
    assert_refused("A is out of bounds", count=4)
    assert_refused("overlap each other", stride_c=3)
    assert_refused("C overlaps A", c=a.data.ptr)
    assert_refused("must be on the host", alpha=device_factors.data.ptr)

    cublas.setPointerMode(handle, cublas.CUBLAS_POINTER_MODE_DEVICE)
    try:
        assert_refused("device pointer mode")
        multiply(alpha=device_factors.data.ptr, beta=device_factors.data.ptr)
    finally:
        cublas.setPointerMode(handle, cublas.CUBLAS_POINTER_MODE_HOST)
    np.testing.assert_array_equal(c.get(), 6 * gram)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_matmul(cp, dtype):
    rng = np.random.default_rng(6)
    a, b = (
        rng.integers(9, size=(3, 4, 5)).astype(dtype),
        rng.integers(9, size=(3, 5, 2)).astype(dtype),
    )
    np.testing.assert_array_equal((cp.asarray(a) @ cp.asarray(b)).get(), a @ b)
    np.testing.assert_array_equal((cp.asarray(a[0]) @ cp.asarray(b[0])).get(), a[0] @ b[0])

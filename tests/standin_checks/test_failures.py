"""Sticky errors, and failures to order."""

import ctypes

import numpy as np
import pytest

from tests.standin import Status

pytestmark = pytest.mark.standin


def test_an_illegal_address_kills_the_context(cp, kernel, device):
    runtime, run = cp.cuda.runtime, kernel("double* out", "out[t] = 1;")
    out, dropped = cp.zeros(1), cp.zeros(1)
    with pytest.raises(cp.cuda.driver.CUDADriverError, match="ILLEGAL_ADDRESS"):
        run((1,), (2,), (out,))
    for call in (
        lambda: run((1,), (1,), (out,)),
        lambda: cp.empty(1),
        out.get,
        runtime.memGetInfo,
        runtime.deviceSynchronize,
        cp.cuda.Event,
    ):
        with pytest.raises(RuntimeError, match=r"died earlier.*out-of-bounds") as raised:
            call()
        assert raised.value.status == Status.ILLEGAL_ADDRESS
    assert runtime.getDeviceProperties(runtime.getDevice())["name"]
    refusals = len(device.counters.refusals)
    del dropped
    assert len(device.counters.refusals) == refusals
    device.revive()
    run((1,), (1,), (out,))
    assert out.get()[0] == 1


def test_the_libraries_report_a_dead_context_in_their_own_codes(cp, device):
    from cupy_backends.cuda.libs import cusolver

    blas, solver = cp.cuda.device.get_cublas_handle(), cp.cuda.device.get_cusolver_handle()
    device.fail("cusolverDnDpotrfBatched", Status.LAUNCH_TIMEOUT)
    with pytest.raises(cusolver.CUSOLVERError, match="EXECUTION_FAILED"):
        cusolver.dpotrfBatched(solver, *[0] * 6)
    # Called directly, since CuPy would ask the runtime about the stream first.
    multiply = ctypes.CFUNCTYPE(ctypes.c_int, *[ctypes.c_size_t] * 18)(
        device.slots["cublasDgemmStridedBatched"].target
    )
    assert multiply(blas, *[0] * 17) == 13  # CUBLAS_STATUS_EXECUTION_FAILED
    with pytest.raises(cp.cuda.runtime.CUDARuntimeError, match="cudaErrorLaunchTimeout"):
        cp.cuda.runtime.deviceSynchronize()


def test_an_ordered_failure_waits_its_turn_and_lasts_until_revived(cp, device):
    from cupy_backends.cuda.libs import cublas

    a = cp.asarray(np.ones((2, 2, 2)))
    device.fail("cublasGemmStridedBatchedEx", 14, after=2)
    for _ in range(2):
        a @ a
    for _ in range(2):
        with pytest.raises(cublas.CUBLASError, match="INTERNAL_ERROR"):
            a @ a
    assert a.get().all()
    device.revive()
    assert ((a @ a).get() == 2).all()


def test_a_misspelt_function_cannot_be_failed(device):
    with pytest.raises(ValueError, match="no function called cuLaunch"):
        device.fail("cuLaunch", Status.LAUNCH_FAILED)

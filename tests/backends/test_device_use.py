"""What the cuda backend asks of the device, counted on the stand-in."""

import ctypes

import numpy as np
import pytest

import gpu_lsmc as gl
from gpu_lsmc.backends import open_backend
from gpu_lsmc.backends.native.arguments import Job
from tests import standin
from tests.support.contracts import FAMILIES, METHODS, MODELS, PUT, price

CUDA = PUT | {"backend": "cuda", "paths": 600}


@pytest.fixture
def device():
    open_backend("cuda")
    return standin.active()


def usage(device, **changes):
    device.downloads.clear()
    device.calls.clear()
    price(CUDA | changes)
    return list(device.downloads), device.calls.copy()


@pytest.mark.standin
def test_only_a_few_scalars_come_back(device):
    for changes in ({}, {"paths": 5000}, {"dates": 30}):
        assert usage(device, **changes)[0] == [56]


@pytest.mark.standin
@pytest.mark.parametrize("replications", [1, 3])
def test_a_date_takes_five_calls_and_no_copy_or_wait(device, replications):
    usage(device, replications=replications)
    six, seven = (usage(device, dates=n, replications=replications)[1] for n in (6, 7))
    waits_or_work = ("Launch", "Batched", "Memcpy", "Synchronize", "Malloc")
    extra = {n: c for n, c in (seven - six).items() if any(word in n for word in waits_or_work)}
    assert extra == {
        "cuLaunchKernel": 3,
        "cusolverDnDpotrfBatched": 1,
        "cusolverDnDpotrsBatched": 1,
    }


@pytest.mark.standin
def test_a_small_device_refuses_or_takes_smaller_batches(device, monkeypatch):
    expected = price(CUDA, replications=4).price
    monkeypatch.setattr(device, "memory", device.memory - device.free() + 130_000)
    with pytest.raises(gl.InputError, match=r"^paths: .* would fit"):
        price(CUDA, paths=10**6)
    assert price(CUDA, replications=4).price == expected
    # Another process takes the memory between planning and allocating.
    monkeypatch.setattr(open_backend("cuda"), "free_memory", lambda: 2**30)
    assert price(CUDA, replications=4).price == expected


@pytest.mark.standin
def test_a_failed_factorisation_is_redone(device, monkeypatch):
    from gpu_lsmc.backends.cuda.libraries import BatchedCholesky

    solve = BatchedCholesky.solve

    def spoil_then_solve(self, n):
        matrix = ctypes.c_uint64.from_address(self.matrices.data.ptr).value
        ctypes.c_double.from_address(matrix).value = -1
        solve(self, n)

    expected = price(CUDA).price
    monkeypatch.setattr(BatchedCholesky, "solve", spoil_then_solve)
    assert price(CUDA).price == pytest.approx(expected, rel=1e-8)


def test_the_launcher_checks_argument_types():
    job = Job("float32")
    for wrong in (np.zeros(4), np.zeros(8, np.float32)[::2]):
        with pytest.raises(TypeError, match="contiguous array of float32"):
            job.point("paths", wrong)
    with pytest.raises(TypeError):
        job.set(dates=1.5)


@pytest.mark.standin
@pytest.mark.parametrize("case", [*METHODS, "heston", "cancellable"])
def test_no_method_goes_back_to_the_host_between_dates(device, case):
    record = (FAMILIES | METHODS)[case] | {"backend": "cuda", "paths": 256}
    price(record)
    device.downloads.clear()
    device.calls.clear()
    price(record)
    assert len(device.downloads) == 1
    assert sum(count for name, count in device.calls.items() if "Synchronize" in name) <= 1


@pytest.mark.standin
def test_a_model_that_runs_forward_takes_one_more_launch(device):
    merton = MODELS["merton"]
    usage(device, **merton)
    six, seven = (usage(device, dates=n, **merton)[1] for n in (6, 7))
    assert (seven - six)["cuLaunchKernel"] == 4

"""What the cuda backend asks of the device, counted on the stand-in."""

import ctypes

import pytest

import gpu_lsmc as gl
from gpu_lsmc.backends import open_backend
from gpu_lsmc.backends.native import equations
from gpu_lsmc.tools.selftest.families import FAMILIES, METHODS, MODELS, PUT
from tests.support.contracts import price_plainly as price
from tests.support.marks import slow_unless

pytestmark = pytest.mark.standin

CUDA = PUT | {"backend": "cuda", "paths": 600}
FUSED = {"cuLaunchKernel": 2}
CUSOLVER = {"cuLaunchKernel": 3, "cusolverDnDpotrfBatched": 1, "cusolverDnDpotrsBatched": 1}
WIDE = CUSOLVER | {"cuLaunchKernel": 4, "cublasDgemmStridedBatched": 1}


@pytest.fixture(autouse=True)
def _first_contact_is_over():
    price(CUDA)


def usage(device, **changes):
    device.downloads.clear()
    device.calls.clear()
    price(CUDA | changes)
    return list(device.downloads), device.calls.copy()


def test_only_a_few_scalars_come_back(device):
    for changes in ({}, {"paths": 5000}, {"dates": 30}):
        assert usage(device, **changes)[0] == [56]


def calls_a_date(device, **changes):
    usage(device, **changes)
    six, seven = (usage(device, dates=n, **changes)[1] for n in (6, 7))
    waits_or_work = ("Launch", "Batched", "Memcpy", "Synchronize", "Malloc")
    return {n: c for n, c in (seven - six).items() if any(word in n for word in waits_or_work)}


@pytest.mark.parametrize("replications", [1, 3])
@pytest.mark.parametrize(
    ("changes", "calls"),
    [
        ({}, FUSED),
        (MODELS["merton"], FUSED),
        ({"solver": "cusolver"}, CUSOLVER),
        ({"basis": "hermite", "degree": 8}, WIDE),
    ],
    ids=["narrow", "forward", "cusolver", "wide"],
)
def test_a_date_takes_a_few_calls_and_no_copy_or_wait(device, replications, changes, calls):
    assert calls_a_date(device, replications=replications, **changes) == calls


def test_a_large_batch_goes_to_cusolver_unless_told_otherwise(device, monkeypatch):
    monkeypatch.setattr(equations, "LARGE_BATCH", 3)
    assert calls_a_date(device, replications=3) == CUSOLVER
    assert calls_a_date(device, replications=3, solver="fused") == FUSED


def test_a_small_device_refuses_or_takes_smaller_batches(device, monkeypatch):
    expected = price(CUDA, replications=4).price
    monkeypatch.setattr(device, "memory", device.memory - device.free() + 130_000)
    with pytest.raises(gl.InputError, match=r"^paths: .* would fit"):
        price(CUDA, paths=10**6)
    assert price(CUDA, replications=4).price == expected
    # Another process takes the memory between planning and allocating.
    monkeypatch.setattr(open_backend("cuda"), "free_memory", lambda: 2**30)
    assert price(CUDA, replications=4).price == expected


def test_a_failed_factorisation_is_redone(device, monkeypatch):
    libraries = type(open_backend("cuda").processor.libraries)
    solve, spoiled = libraries.cholesky_solve, []

    def spoil_then_solve(self, matrices, *rest):
        spoiled.append(ctypes.c_uint64.from_address(matrices).value)
        ctypes.c_double.from_address(spoiled[-1]).value = -1
        solve(self, matrices, *rest)

    expected = price(CUDA).price
    monkeypatch.setattr(libraries, "cholesky_solve", spoil_then_solve)
    assert price(CUDA, solver="cusolver").price == pytest.approx(expected, rel=1e-8)
    assert spoiled


@pytest.mark.parametrize(
    "case", slow_unless(("irls", "greeks", "bounds", "local"), [*METHODS, "heston", "cancellable"])
)
def test_no_method_goes_back_to_the_host_between_dates(device, case):
    record = (FAMILIES | METHODS)[case] | {"backend": "cuda", "paths": 256, "side_runs": False}
    price(record)
    device.downloads.clear()
    device.calls.clear()
    price(record)
    assert len(device.downloads) == 1
    assert sum(count for name, count in device.calls.items() if "Synchronize" in name) <= 1

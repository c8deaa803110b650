"""What a real GPU and CuPy do to a program, on the stand-in."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import gpu_lsmc as gl
from gpu_lsmc.base.errors import BackendError
from gpu_lsmc.lsmc.settings import POLYNOMIAL
from gpu_lsmc.tools.selftest.families import FAMILIES, PUT
from tests.books.samples import flags
from tests.standin import Status, cache
from tests.support.contracts import price_plainly as price

pytestmark = pytest.mark.standin

CUDA = PUT | {"backend": "cuda", "paths": 600}
WIDE = CUDA | {"basis": "hermite", "degree": 8}
MANY_ASSETS = CUDA | {"spot": [38] * 100, "correlation": 0, "underlying": "geometric", "dates": 2}
MANY_ASSETS |= {"upper_bound": True, "outer_paths": 2, "inner_paths": 2, "paths": 256}


@pytest.fixture(autouse=True)
def _first_contact_is_over():
    price(CUDA)


def test_a_launch_describes_no_dtype(device):
    def numpy_calls(dates):
        calls, folder = [], str(Path(np.__file__).parent)
        with device.stubbed():
            sys.setprofile(lambda frame, *_: calls.append(frame.f_code.co_filename))
            try:
                price(CUDA, dates=dates)
            finally:
                sys.setprofile(None)
        return sum(name.startswith(folder) for name in calls)

    numpy_calls(6)
    assert numpy_calls(26) == numpy_calls(6)


@pytest.mark.slow
def test_local_memory_is_planned(device):
    device.multiprocessors = 128
    device.set_free(10**8)
    with pytest.raises(gl.InputError, match=r"^memory: .* GB for its threads, whatever the paths"):
        price(MANY_ASSETS)
    assert price(CUDA).price == pytest.approx(price(CUDA, backend="numpy").price)


@pytest.mark.slow
def test_local_memory_comes_out_of_the_pool_and_is_given_back(device):
    import cupy

    device.multiprocessors, expected = 128, price(MANY_ASSETS, backend="numpy").upper
    with device.pooled():
        free = device.free()
        cupy.get_default_memory_pool().malloc(free - 10**7)  # Freed at once, but kept.
        assert price(MANY_ASSETS).upper == pytest.approx(expected)
        cupy.get_default_memory_pool().free_all_blocks()
        assert device.free() == free


@pytest.mark.parametrize(
    ("function", "status"),
    [("cuLaunchKernel", Status.OUT_OF_MEMORY), ("cublasDgemmStridedBatched", 3)],
)
def test_running_out_of_memory_empties_the_pool(device, function, status):
    import cupy

    expected = price(WIDE).price
    with device.pooled():
        device.fail(function, status)
        with pytest.raises(gl.PricingError, match=r"^paths: cuda ran out of memory"):
            price(WIDE)
        assert cupy.get_default_memory_pool().total_bytes() == 0
        device.revive()
        assert price(WIDE).price == expected


@pytest.mark.parametrize(
    ("function", "status"),
    [
        ("cuLaunchKernel", Status.ILLEGAL_ADDRESS),
        ("cusolverDnDpotrfBatched", 7),
        ("cusolverDnDpotrsBatched", 6),
        ("cublasDgemmStridedBatched", 13),
        ("cudaMemGetInfo", Status.UNKNOWN),
        ("cudaMalloc", Status.LAUNCH_FAILED),
    ],
)
def test_a_failing_device_is_a_fault_of_the_machine(device, function, status):
    paths, method = np.linspace(30, 50, 600).reshape(-1, 3), gl.LSMC(backend="cuda", degree=8)
    for work in (lambda: price(WIDE), lambda: gl.price_paths(paths, 40 - paths, 1, method)):
        device.revive()
        device.fail(function, status)
        with pytest.raises(BackendError, match=r"^backend: cuda failed"):
            work()


def test_a_dead_device_fails_every_later_price_alike(device):
    device.fail("cuLaunchKernel", Status.ILLEGAL_ADDRESS, after=5)
    model = gl.GBM(spot=36, vol=0.2, rate=0.06)
    for work in (
        lambda: price(CUDA),
        lambda: price(CUDA, backend="auto"),
        lambda: price(FAMILIES["plain"], backend="cuda", precision="float32"),
        lambda: gl.simulate(model, [1], gl.LSMC(backend="cuda", paths=8)),
    ):
        with pytest.raises(BackendError):
            work()


def test_a_compiler_that_fails_is_a_fault_of_the_machine(monkeypatch):
    from gpu_lsmc.backends.native import source

    read = source.read
    monkeypatch.setattr(source, "read", lambda name: read(name) + "?" * ("sweep" in name))
    with pytest.raises(BackendError, match=r"^backend: cuda cannot compile"):
        price(CUDA, basis="chebyshev", degree=2, antithetic=False)


@pytest.mark.slow
def test_a_user_with_no_home_can_price():
    command = [sys.executable, "-m", "tests.standin", "--own-cache", "-m", "gpu_lsmc", "price"]
    environment = {k: v for k, v in os.environ.items() if not k.startswith("CUPY_CACHE")}
    environment |= {"HOME": os.devnull, cache.FOLDER_VARIABLE: str(cache.folder())}
    done = subprocess.run(
        [*command, *flags(CUDA | POLYNOMIAL), "--format=json"],
        env=environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert json.loads(done.stdout)[0]["price"] == price(CUDA).price

"""A device is checked against NumPy when first met, and the verdict is kept."""

import ctypes
import json

import pytest

from gpu_lsmc.backends import open_backend
from gpu_lsmc.base.errors import BackendError
from gpu_lsmc.cli import main
from gpu_lsmc.lsmc import trust
from gpu_lsmc.tools.selftest import known
from gpu_lsmc.tools.selftest.families import PUT
from tests.standin import Status
from tests.support.contracts import price_plainly as price

pytestmark = pytest.mark.standin

CUDA = PUT | {"backend": "cuda", "paths": 600}


@pytest.fixture
def new_process(monkeypatch, tmp_path):
    """Forgets what this one has met. The folder of verdicts starts empty."""

    def forget():
        monkeypatch.setattr(trust, "_objections", {})
        trust.first_usable.cache_clear()

    monkeypatch.setattr(trust, "cache_folder", lambda: tmp_path)
    forget()
    yield forget
    trust.first_usable.cache_clear()


def miscalculate(patch):
    """cuSOLVER's first coefficient comes back slightly wrong."""
    libraries = type(open_backend("cuda").processor.libraries)
    solve = libraries.cholesky_solve

    def wrong(self, matrices, vectors, *rest):
        solve(self, matrices, vectors, *rest)
        ctypes.c_double.from_address(ctypes.c_uint64.from_address(vectors).value).value *= 1.2

    patch.setattr(libraries, "cholesky_solve", wrong)


def was_checked(device):
    device.downloads.clear()
    price(CUDA)
    return len(device.downloads) > 1


def test_a_device_is_checked_once_for_each_driver(device, new_process, monkeypatch, tmp_path):
    assert was_checked(device)
    assert not was_checked(device)
    new_process()
    assert not was_checked(device)
    (verdict,) = tmp_path.glob("devices/*.json")
    verdict.write_text(verdict.read_text()[:40])
    new_process()
    assert was_checked(device)
    monkeypatch.setattr(trust.devices, "inventory", lambda: trust.devices.Inventory("1000.1"))
    new_process()
    assert was_checked(device)


def test_a_wrong_device_is_refused_until_the_selftest_clears_it(
    new_process, monkeypatch, caplog, capsys
):
    with monkeypatch.context() as patch:
        miscalculate(patch)
        with pytest.raises(BackendError, match=r"refused .* cuSOLVER gave 4\.\d+ .* numpy 4\.\d+"):
            price(CUDA)
    new_process()
    with pytest.raises(BackendError, match="refused"):
        price(CUDA)
    assert price(CUDA, backend="auto").backend == "cpu"
    assert "refused" in caplog.text
    main(["devices"])
    assert "auto picks cpu" in capsys.readouterr().out

    monkeypatch.setattr(known, "CASES", {})
    assert main(["selftest", "--backend", "cuda"]) == 0
    new_process()
    assert price(CUDA).backend == "cuda"


def test_the_selftest_runs_a_refused_device_and_reports_it(new_process, monkeypatch, tmp_path):
    miscalculate(monkeypatch)
    monkeypatch.setattr(known, "CASES", dict([next(iter(known.CASES.items()))]))
    assert main(["selftest", "--backend", "cuda", "--report", str(tmp_path / "r.json")]) == 1
    report = json.loads((tmp_path / "r.json").read_text())
    assert [check["passed"] for check in report["checks"]] == [False, True]
    assert report["driver"] and report["backends"][0]["details"]["nvrtc"]
    with pytest.raises(BackendError, match="refused"):
        price(CUDA)


def test_a_device_that_dies_is_not_held_to_it(device, new_process):
    device.fail("cuLaunchKernel", Status.LAUNCH_FAILED)
    with pytest.raises(BackendError, match="cuda failed"):
        price(CUDA)
    device.revive()
    assert was_checked(device)

import json
from dataclasses import replace
from types import SimpleNamespace

import pynvml
import pytest

from gpu_lsmc.backends import devices, open_backend
from gpu_lsmc.tools.selftest import known
from tests.books.samples import QUICK, flags


@pytest.fixture
def nvml(monkeypatch):
    """Two GPUs, of which the second, being partitioned, refuses to report its memory."""
    used = {"bytes": 2**30}

    def memory(handle):
        if handle == 1:
            raise pynvml.NVMLError(pynvml.NVML_ERROR_NO_PERMISSION)
        return SimpleNamespace(total=8 * 2**30, used=used["bytes"])

    answers = {
        "Init": lambda: None,
        "Shutdown": lambda: None,
        "SystemGetDriverVersion": lambda: "570.1",
        "SystemGetCudaDriverVersion": lambda: 12080,
        "DeviceGetCount": lambda: 2,
        "DeviceGetHandleByIndex": lambda index: index,
        "DeviceGetName": lambda handle: "Card",
        "DeviceGetUUID": lambda handle: f"GPU-{handle}abc",
        "DeviceGetPciInfo": lambda handle: SimpleNamespace(busId=f"00000000:0{handle}:00.0"),
        "DeviceGetCudaComputeCapability": lambda handle: (8, 0),
        "DeviceGetMemoryInfo": memory,
    }
    for name, answer in answers.items():
        monkeypatch.setattr(pynvml, f"nvml{name}", answer)
    return used


def test_devices_lists_what_the_driver_reports(cli, nvml):
    lines = cli("devices").out.splitlines()
    assert lines[0] == "driver 570.1, for CUDA up to 12.8"
    assert lines[1].startswith("GPU 0: Card, compute capability 8.0, 7.0 of 8.0 GiB free")
    assert lines[2] == "GPU 1: Card, compute capability 8.0, 00000000:01:00.0, GPU-1abc"


def test_devices_with_no_driver(cli, monkeypatch):
    def fail():
        raise pynvml.NVMLError(pynvml.NVML_ERROR_LIBRARY_NOT_FOUND)

    monkeypatch.setattr(pynvml, "nvmlInit", fail)
    report = json.loads(cli("devices", "--format", "json").out)
    assert (report["gpus"], "no NVIDIA driver" in report["problem"]) == ([], True)
    chosen = json.loads(cli("price", *flags(QUICK | {"backend": "auto"}), "--format", "json").out)
    assert f"auto picks {chosen[0]['backend']}" in cli("devices").out


@pytest.mark.parametrize(
    ("listed", "visible"),
    [
        (None, ["GPU-0abc", "GPU-1abc"]),
        ("1,0", ["1", "0"]),
        ("GPU-1a", ["GPU-1a"]),
        ("GPU-", []),
        ("0,7,1", ["0"]),
        ("", []),
        ("-1", []),
    ],
)
def test_visible_gpus(nvml, monkeypatch, listed, visible):
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
    if listed is not None:
        monkeypatch.setenv("CUDA_VISIBLE_DEVICES", listed)
    assert devices.visible_gpus() == visible


def test_the_peak_of_memory_outlasts_its_release(nvml):
    watch = devices.MemoryWatch()
    for nvml["bytes"] in (5, 9, 2):
        with watch:
            pass
    assert watch.peaks == {"GPU-0abc": 9}


def test_the_run_record_holds_the_driver_and_the_peak(cli, nvml, tmp_path):
    cli("price", *flags(QUICK), "--run-record", "run.json")
    (machine,) = json.loads((tmp_path / "run.json").read_text())["machines"]
    assert machine["driver"] == "570.1"
    assert [gpu["peak_memory_used"] for gpu in machine["gpus"]] == [2**30, None]


@pytest.mark.slow
@pytest.mark.gpu
def test_a_device_is_listed_checked_and_recorded(cli, tmp_path):
    assert "auto picks cuda" in cli("devices").out
    ended = cli("selftest", "--backend", "cuda")
    assert ended.code == 0, ended.out
    # The run's own memory may come and go between two samples.
    held = pytest.importorskip("cupy").empty(2**24, "uint8")
    assert cli("price", *flags(QUICK | {"backend": "cuda"}), "-o", "r.csv").code == 0
    (machine,) = json.loads((tmp_path / "r.csv.run.json").read_text())["machines"]
    assert machine["driver"] and machine["backends"]["cuda"]["pci_bus_id"]
    assert max(gpu["peak_memory_used"] for gpu in machine["gpus"]) >= held.nbytes


def test_a_backend_that_cannot_describe_itself_says_so(cli, monkeypatch):
    def fail(self):
        raise RuntimeError("no answer")

    monkeypatch.setattr(type(open_backend("numpy")), "describe", fail)
    assert "numpy  ready: description failed (no answer)" in cli("devices").out


def test_selftest_passes(cli):
    ended = cli("selftest")
    assert ended.code == 0, ended.out
    assert ended.out.count("numpy  ok") == len(known.CASES)


@pytest.mark.parametrize(("backend", "factor"), [("cpu", 1 + 1e-6), ("numpy", 1.05)])
def test_selftest_catches_a_wrong_backend(monkeypatch, backend, factor):
    right = known._price

    def wrong(case, name):
        result = right(case, "numpy")
        return replace(result, price=result.price * factor) if name == backend else result

    monkeypatch.setattr(known, "_price", wrong)
    assert not {c.case: c.passed for c in known.check_backend(backend)}["Bermudan put"]

"""`python -m tests.standin`, and what can only be set when a process starts."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests import standin

pytestmark = pytest.mark.skipif(bool(standin.unavailable()), reason=str(standin.unavailable()))

LIST_DEVICES = """
import json, uuid, cupy, pynvml
held = cupy.empty(100, "uint8")
pynvml.nvmlInit()
handles = map(pynvml.nvmlDeviceGetHandleByIndex, range(pynvml.nvmlDeviceGetCount()))
names = [pynvml.nvmlDeviceGetName(handle) for handle in handles]
visible = []
for ordinal in range(cupy.cuda.runtime.getDeviceCount()):
    properties = cupy.cuda.runtime.getDeviceProperties(ordinal)
    handle = pynvml.nvmlDeviceGetHandleByPciBusId(cupy.cuda.Device(ordinal).pci_bus_id)
    same = pynvml.nvmlDeviceGetHandleByUUID(f"GPU-{uuid.UUID(bytes=properties['uuid'])}")
    assert pynvml.nvmlDeviceGetUUID(handle) == pynvml.nvmlDeviceGetUUID(same)
    assert pynvml.nvmlDeviceGetName(handle) == properties["name"].decode()
    assert pynvml.nvmlDeviceGetCudaComputeCapability(handle) == (8, 0)
    assert pynvml.nvmlDeviceGetUtilizationRates(handle).gpu == 0
    assert pynvml.nvmlDeviceGetTotalEnergyConsumption(handle) > 0
    visible.append([properties["name"].decode(), pynvml.nvmlDeviceGetMemoryInfo(handle).free])
assert pynvml.nvmlSystemGetDriverVersion()
assert pynvml.nvmlSystemGetCudaDriverVersion() == cupy.cuda.runtime.driverGetVersion()
pynvml.nvmlShutdown()
print(json.dumps([names, visible]))
"""


def python(*arguments, **environment):
    return subprocess.run(
        [sys.executable, *map(str, arguments)],
        cwd=Path(__file__).parents[2],
        env=os.environ | environment,
        capture_output=True,
        text=True,
    )


def test_importing_installs_nothing():
    code = "import sys; from tests import standin; print(standin.active(), 'cupy' in sys.modules)"
    assert python("-c", code).stdout == "None False\n"


def test_a_script_keeps_its_arguments_and_exit_code_and_is_reported(tmp_path):
    script, report = tmp_path / "script.py", tmp_path / "report.json"
    script.write_text(
        "import sys, cupy\n"
        "from tests import standin\n"
        "kept = cupy.zeros(3)\n"
        "print(kept.get(), standin.active().reverse, sys.argv[1:])\n"
        "sys.exit(7)\n"
    )
    command = ["--reverse", "--report", report, script, "-m", "--devices"]
    done = python("-m", "tests.standin", *command, CUDA_VISIBLE_DEVICES="0")
    assert (done.returncode, done.stderr) == (7, "")
    assert done.stdout == "[0. 0. 0.] True ['-m', '--devices']\n"
    counters = json.loads(report.read_text())
    assert (counters["device_to_host"], counters["peak_memory"]) == ([24], 24)


def test_nvml_has_its_own_order_and_ignores_visible_devices():
    command = ["--devices", 3, "--memory", 1000, "-c", LIST_DEVICES]
    done = python(
        "-m",
        "tests.standin",
        *command,
        CUDA_VISIBLE_DEVICES="1,0",
        CUDA_DEVICE_ORDER="FASTEST_FIRST",
    )
    assert done.returncode == 0, done.stderr
    names, visible = json.loads(done.stdout)
    assert names == ["Stand-in GPU 2", "Stand-in GPU 1", "Stand-in GPU 0"]
    assert visible == [["Stand-in GPU 1", 900], ["Stand-in GPU 0", 1000]]


def test_one_gpu_dies_after_so_many_launches():
    code = """
import cupy
for ordinal in (0, 0, 0, 0, 1):
    try:
        with cupy.cuda.Device(ordinal):
            print(cupy.ones(1).get()[0])
    except RuntimeError as error:
        print(error.status)
"""
    done = python("-m", "tests.standin", "--devices", 2, "--die-after", 2, "-c", code)
    assert (done.stdout.split(), done.stderr) == (["1.0", "1.0", "719", "719", "1.0"], "")


def test_the_program_can_be_left_to_import_cupy_and_find_its_cache(tmp_path):
    code = """
import os, sys
assert not any(name.startswith("cupy") for name in sys.modules)
if sys.argv[1:]:
    os.environ["CUPY_CACHE_DIR"] = sys.argv[1]
import cupy
print(cupy.ones(1).get(), cupy.get_default_memory_pool().total_bytes())
"""
    command, unwritable = ["-m", "tests.standin", "--own-cache", "-c", code], "/dev/null/cache"
    assert "NotADirectoryError" in python(*command, CUPY_CACHE_DIR=unwritable).stderr
    done = python(*command, tmp_path, CUPY_CACHE_DIR=unwritable)
    assert done.stdout == "[1.] 0\n", done.stderr
    assert list(tmp_path.glob("*.cubin"))


def test_hiding_every_device_is_the_real_error():
    done = python(
        "-m", "tests.standin", "-c", "import cupy; cupy.empty(1)", CUDA_VISIBLE_DEVICES=""
    )
    assert done.returncode == 1
    assert "cudaErrorNoDevice" in done.stderr

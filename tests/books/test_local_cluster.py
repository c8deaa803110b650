"""Local workers start, and share out the GPUs, whatever CUDA_VISIBLE_DEVICES holds."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import gpu_lsmc as gl
from gpu_lsmc.backends import devices
from gpu_lsmc.books import local_cluster
from tests import standin
from tests.books.samples import PUT, flags

pytest.importorskip("distributed")

UUIDS = ["GPU-8932f937-d72c-4106-c12f-20bd9faed9f6", "GPU-17d0a1c4-52be-4f0e-9d1a-6b3c0e7a55d2"]
MIG = "MIG-7feb6df5-eccf-5faa-ab00-9a441867e237"


@pytest.fixture
def environments(monkeypatch):
    gpus = tuple(devices.Gpu(k, uuid, *[None] * 5) for k, uuid in enumerate(UUIDS))
    monkeypatch.setattr(devices, "inventory", lambda: devices.Inventory(gpus=gpus))

    def environments(listed, workers):
        monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
        if listed is not None:
            monkeypatch.setenv("CUDA_VISIBLE_DEVICES", listed)
        return [e.get("CUDA_VISIBLE_DEVICES") for e in local_cluster.worker_environments(workers)]

    return environments


@pytest.mark.parametrize(
    ("listed", "visible"),
    [
        (None, UUIDS),
        ("GPU-17d0,GPU-89", ["GPU-17d0", "GPU-89"]),
        (MIG, [MIG]),
        ("1,-1,0", ["1"]),
        ("0,GPU-ffff,1", ["0"]),
    ],
)
def test_each_gpu_gets_a_worker(environments, listed, visible):
    assert environments(listed, "gpus") == visible
    assert environments(listed, 3) == (visible * 3)[:3]


@pytest.mark.parametrize("listed", ["", "-1", "-1,0", "2", "none", "NoDevFiles"])
def test_hidden_gpus_stay_hidden(environments, listed):
    assert environments(listed, 2) == [None, None]
    with pytest.raises(gl.InputError, match="no GPU is visible"):
        environments(listed, "gpus")


def test_no_workers_are_refused(environments):
    with pytest.raises(gl.InputError, match="must be gpus, or 1 to"):
        environments(None, 0)


# The stand-in's NVML, in the command and in the worker that it spawns, which imports this again.
SCRIPT = """
import os, sys
from tests import standin

gpu = standin.install().gpus[0]
if __name__ == "__main__":
    from gpu_lsmc.cli import main

    os.environ["CUDA_VISIBLE_DEVICES"] = sys.argv.pop(1).format(short=str(gpu.uuid)[:8])
    sys.exit(main())
"""


@pytest.mark.slow
@pytest.mark.skipif(bool(standin.unavailable()), reason="needs the stand-in's NVML")
@pytest.mark.parametrize(("listed", "workers"), [("-1", "1"), ("GPU-{short}", "gpus")])
def test_workers_start_where_dasks_own_monitor_would_fail(tmp_path, listed, workers):
    (script := tmp_path / "command.py").write_text(SCRIPT)
    contract = flags(PUT | {"engine": "baw", "format": "json", "workers": workers})
    ended = subprocess.run(
        [sys.executable, script, listed, "price", *contract],
        env=os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])},
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert (ended.returncode, ended.stderr) == (0, "")
    assert json.loads(ended.stdout)[0]["price"] == gl.price_book([PUT], engine="baw")[0]["price"]

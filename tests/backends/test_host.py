"""The cpu backend on unhelpful machines."""

import json
import os
import subprocess
import sys
from dataclasses import replace

import pytest

from gpu_lsmc.backends import machine, open_backend
from gpu_lsmc.lsmc.settings import POLYNOMIAL
from gpu_lsmc.tools.selftest.families import FAMILIES, PUT
from tests.books.samples import flags
from tests.support.contracts import price_plainly as price

SMALL = PUT | {"paths": 1000}


def start(backend="cpu", **environment):
    return subprocess.Popen(
        [
            sys.executable,
            "-m",
            "gpu_lsmc",
            "price",
            *flags(SMALL | POLYNOMIAL),
            f"--backend={backend}",
            "--format=json",
        ],
        env=os.environ | {"CUDA_VISIBLE_DEVICES": ""} | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def assert_priced(process):
    output, messages = process.communicate()
    assert process.returncode == 0, messages
    assert json.loads(output)[0]["price"] == pytest.approx(price(SMALL).price, rel=1e-8)
    return messages


@pytest.mark.slow
def test_a_shared_cache_survives_a_crowd_and_damage(tmp_path):
    for process in [start(GPU_LSMC_CACHE_DIR=str(tmp_path)) for _ in range(8)]:
        assert_priced(process)
    sizes = {entry: entry.stat().st_size for entry in tmp_path.iterdir()}
    assert {entry.suffix for entry in sizes} == {".so"}
    for entry in sizes:
        entry.write_bytes(entry.read_bytes()[:5000])
    assert_priced(start(GPU_LSMC_CACHE_DIR=str(tmp_path)))
    assert {entry: entry.stat().st_size for entry in tmp_path.iterdir()} == sizes


def test_an_unwritable_cache_still_prices(tmp_path):
    (tmp_path / "file").touch()
    assert_priced(start(GPU_LSMC_CACHE_DIR=str(tmp_path / "file" / "cache")))


def test_without_a_compiler_auto_says_so_and_cpu_refuses():
    assert assert_priced(start("auto", CXX="no-such-compiler")).count("slow numpy backend") == 1
    refused = start("cpu", CXX="no-such-compiler")
    assert "needs a C++ compiler" in refused.communicate()[1]
    assert refused.returncode == 2


@pytest.mark.parametrize(("precision", "tolerance"), [("float64", 1e-8), ("float32", 1e-4)])
def test_the_build_without_avx2_agrees(monkeypatch, precision, tolerance):
    backend = open_backend("cpu")
    monkeypatch.setattr(backend, "compiler", replace(backend.compiler, simd=()))
    record = FAMILIES["geometric"] | {"paths": 20_001, "precision": precision}
    judge = price(record, backend="numpy").price
    assert price(record, backend="cpu").price == pytest.approx(judge, rel=tolerance)


def test_container_limits_are_respected(monkeypatch, tmp_path):
    monkeypatch.delenv("GPU_LSMC_THREADS", raising=False)
    monkeypatch.setattr(machine, "CGROUP", tmp_path)
    (tmp_path / "cpu.max").write_text("50000 100000\n")
    (tmp_path / "memory.max").write_text("1000\n")
    assert (machine.thread_count(), machine.free_memory()) == (1, 0)

"""A missing or dead GPU is a fault of the machine, and never a bad row."""

import json

import pytest

import gpu_lsmc as gl
from gpu_lsmc.base.errors import BackendError
from gpu_lsmc.books import run
from gpu_lsmc.cli.commands import bench
from gpu_lsmc.lsmc import engine
from gpu_lsmc.tools.benchmark.series import Cell
from tests.books.mock_gpu import FAULT, MockGpu
from tests.books.samples import journalled, quick_rows, save, timeless
from tests.standin import Status

ROWS = quick_rows(7, backend="cuda")


@pytest.fixture
def gpu(monkeypatch):
    """It dies in the middle of the second window."""
    monkeypatch.setattr(run, "WINDOW_ROWS", 2)
    monkeypatch.setattr(engine, "select", gpu := MockGpu(lasts=3))
    return gpu


@pytest.fixture
def book(tmp_path):
    return save(tmp_path / "book.csv", ROWS)


@pytest.mark.parametrize("shard", [[], ["--shard", "0/1"]])
def test_the_run_stops_and_resumes(cli, gpu, book, tmp_path, shard):
    output = tmp_path / "out.json"
    stopped = cli("price", book, "-o", output, *shard)
    assert (stopped.code, FAULT in stopped.err, "--resume" in stopped.err) == (2, True, True)
    assert (output.exists(), journalled(output), gpu.asked) == (False, 3, 4)

    gpu.lasts = float("inf")
    resumed = cli("price", book, "-o", output, "--resume", *shard)
    assert (resumed.code, "3 of 7 rows came from the journal" in resumed.err) == (0, True)
    if shard:
        assert cli("merge", output.rename("part.shard"), "-o", output).code == 0
    assert timeless(output) == timeless(gl.price_book(book))


def test_standard_output_gets_the_priced_rows_alone(cli, gpu, book):
    stopped = cli("price", book, "--format", "json")
    assert (stopped.code, "only 3 of 7 rows" in stopped.err) == (2, True)
    assert [row["status"] for row in json.loads(stopped.out)] == ["ok"] * 3


@pytest.mark.parametrize("lasts", [0, len(ROWS) + 1], ids=["missing", "after the warm-up"])
def test_a_study_stops(cli, gpu, book, lasts):
    gpu.lasts = lasts
    save(book, [row | {"reference": 4} for row in ROWS])
    stopped = cli("study", book, "--replications", 10)
    assert (stopped.code, FAULT in stopped.err, stopped.out) == (2, True, "")


@pytest.mark.parametrize("entry", [gl.price_book, gl.study])
def test_python_raises(gpu, entry):
    with pytest.raises(BackendError, match=FAULT):
        entry([row | {"reference": 4} for row in ROWS])


def test_a_benchmark_keeps_its_report_and_exits_2(cli, monkeypatch):
    def run_series(workload, backend, settings):
        yield Cell(workload, backend, settings.paths[0], "failed", FAULT)

    monkeypatch.setattr(bench, "run_series", run_series)
    stopped = cli("bench", "--backends", "numpy", "--format", "json")
    assert (stopped.code, f"error: {FAULT}" in stopped.err, FAULT in stopped.out) == (2, True, True)


@pytest.mark.standin
def test_a_device_that_dies_midway_loses_nothing(cli, device, book, tmp_path, monkeypatch):
    monkeypatch.setattr(run, "WINDOW_ROWS", 2)
    expected, output = timeless(gl.price_book(book)), tmp_path / "out.json"
    counters = device.reset_counters()
    gl.price_book(ROWS[:2])
    device.fail("cuLaunchKernel", Status.ILLEGAL_ADDRESS, after=counters.launches.total() + 3)
    stopped = cli("price", book, "-o", output)
    assert (stopped.code, "ILLEGAL_ADDRESS" in stopped.err, journalled(output)) == (2, True, 2)
    device.revive()
    assert cli("price", book, "-o", output, "--resume").code == 0
    assert timeless(output) == expected

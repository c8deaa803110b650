"""The benchmark harness. What depends on time is tested against a worker with a scripted clock."""

import io
import json
import sys
from dataclasses import replace
from pathlib import Path

import pynvml
import pytest

from gpu_lsmc.books import price_book
from gpu_lsmc.cli import main
from gpu_lsmc.tools.benchmark import markdown, measuring, process, series
from gpu_lsmc.tools.benchmark.process import Answer, Worker, WorkerError, backend_worker
from gpu_lsmc.tools.benchmark.series import Settings, run_series
from gpu_lsmc.tools.benchmark.worker import open_pricer
from gpu_lsmc.tools.benchmark.workloads import PUT, WORKLOADS, Workload
from tests import standin

SETTINGS = Settings((2**14, 2**16, 2**18), "float64", 3, 0, budget=10, memory=1e9)
NO_SKIPS = ["--budget", "1000", "--cold-repeats", "0"]
REFERENCES = json.loads((Path(__file__).parents[1] / "references.json").read_text())


def bench(capsys, *arguments):
    return main(["bench", *map(str, arguments)]), *capsys.readouterr()


def expected(workload, paths):
    return price_book(WORKLOADS[workload].job(paths=paths, backend="numpy")["records"])[0]


@pytest.mark.slow
def test_a_run_writes_prices_times_and_plots(capsys, tmp_path):
    imread = pytest.importorskip("matplotlib.image").imread
    what = ["--workloads", "put", "--backends", "cpu", "numpy"]
    sizes = ["--min-paths", "2^10", "--max-paths", 2000, "--repeats", 2]
    code, out, err = bench(capsys, *what, *sizes, *NO_SKIPS, "-o", tmp_path / "new")
    assert code == 0, err
    report = json.loads((tmp_path / "new/bench.json").read_text())
    assert (report["format"], report["format_version"]) == ("gpu-lsmc bench", 1)
    assert [cell["paths"] for cell in report["cells"]] == [1024, 2000] * 2
    for cell in report["cells"]:
        warm, row = cell["warm"], expected(cell["workload"], cell["paths"])
        assert (warm["price"], warm["stderr"]) == pytest.approx((row["price"], row["stderr"]))
        assert cell["error"] == warm["price"] - report["workloads"][cell["workload"]]["reference"]
        assert len(warm["seconds"]["runs"]) == 2
        assert f"{warm['price']:.5f} ± {warm['stderr']:.5f}" in out
    assert report["machine"]["processor"] in out
    assert (tmp_path / "new/bench.md").read_text("utf-8") == out
    for name in ("time.png", "error.png"):
        pixels = imread(io.BytesIO((tmp_path / "new" / name).read_bytes()))[..., :3]
        assert (abs(pixels - (0, 0x72 / 255, 0xB2 / 255)).max(axis=2) < 0.01).any()  # cpu's blue.


@pytest.mark.slow
def test_a_failed_workload_spoils_no_other(capsys, monkeypatch):
    monkeypatch.setitem(WORKLOADS, "bad", Workload("Bad", (PUT | {"vol": -1},)))
    monkeypatch.setitem(WORKLOADS, "book", Workload("Book", WORKLOADS["book"].records[:3]))
    what = ["--workloads", "bad", "book", "--backends", "numpy", "--format", "json", "-q"]
    code, out, err = bench(capsys, *what, "--min-paths", 64, "--max-paths", 64, *NO_SKIPS)
    bad, book = json.loads(out)["cells"]
    assert (code, bad["status"], bad["reason"][:4]) == (1, "failed", "vol:")
    assert err.splitlines() == [f"gpu-lsmc: bad on numpy, 2^6 paths: {bad['reason']}"]
    rows = price_book(WORKLOADS["book"].job(paths=64, backend="numpy")["records"])
    assert book["warm"]["price"] == pytest.approx(sum(row["price"] for row in rows) / 3)


@pytest.mark.parametrize(("workload", "case"), [("put", "ls-36-0.2-1"), ("max-call", "max5-100")])
def test_references_are_the_tested_ones(workload, case):
    (known,) = (entry for entry in REFERENCES if entry["contract"]["id"] == case)
    assert WORKLOADS[workload].reference == known["reference"]
    assert WORKLOADS[workload].records[0].items() <= known["contract"].items()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--min-paths", "2^99"], "--min-paths: must be 4 to"),
        (["--max-paths", "many"], "--max-paths: must be 4 to"),
        (["--max-paths", "2^10"], "--max-paths: must be at least 16,384"),
        (["--step", 1], "--step: must be 2 or more"),
        (["--repeats", 0], "--repeats: must be 1 or more"),
        (["--budget", "nan"], "--budget: must be positive"),
        (["--workloads", "putt"], "invalid choice"),
        (["-o", __file__, "--no-plots"], "is a file"),
        (["-o", __file__], "needs the plot extra"),
        (["--backends", "cpu"], "needs a C++ compiler"),
    ],
)
def test_a_mistake_stops_the_run_before_it_starts(capsys, monkeypatch, arguments, message):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    monkeypatch.setenv("CXX", "no-such-compiler")
    code, out, err = bench(capsys, *arguments)
    assert (code, out) == (2, "")
    assert message in err


class Scripted:
    """A worker whose time and memory are in proportion to its paths."""

    threads = 1

    def __init__(self, seconds=0.0, size=0, error=None):
        self.seconds, self.size, self.error = seconds, size, error
        self.largest = 0

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        pass

    def run(self, job):
        rows, paths = len(job["records"]), job["records"][0]["paths"]
        if self.error and paths > 2**14:
            raise self.error
        self.largest = max(self.largest, paths)
        seconds = 0.001 + self.seconds * rows * paths / 2**14
        return Answer([4.0] * rows, [0.1] * rows, seconds, seconds, seconds)

    def peak_memory(self):
        return 10**8 + self.size * self.largest


@pytest.mark.parametrize(
    ("workload", "script", "statuses", "reason"),
    [
        ("put", {"seconds": 1}, ["ok", "ok", "skipped"], "about 16.0 s, of a budget of 10 s"),
        ("book", {"seconds": 0.02}, ["skipped"] * 3, "about 20.1 s"),
        ("book", {"seconds": 0.002}, ["ok", "ok", "skipped"], "about 32.0 s"),
        ("put", {"size": 10_000}, ["ok", "ok", "skipped"], "about 2.69 GB, of 1 GB"),
        ("put", {"error": WorkerError("paths: 9 GB")}, ["ok", "skipped", "skipped"], "paths: 9 GB"),
        ("put", {"error": WorkerError("it broke")}, ["ok", "failed", "skipped"], "it broke"),
    ],
)
def test_sizes_that_would_not_fit_are_listed(monkeypatch, workload, script, statuses, reason):
    worker = Scripted(**script)
    monkeypatch.setattr(series, "backend_worker", lambda backend: worker)
    cells = list(run_series(workload, "cpu", SETTINGS))
    assert [cell.status for cell in cells] == statuses
    assert reason in next(cell.reason for cell in cells if cell.status != "ok")
    assert worker.largest < 2**18


def test_a_stopped_run_keeps_its_results(capsys, monkeypatch, tmp_path):
    worker = Scripted(error=KeyboardInterrupt())
    monkeypatch.setattr(series, "backend_worker", lambda backend: worker)
    code, _, _ = bench(capsys, "--backends", "numpy", *NO_SKIPS, "-o", tmp_path, "--no-plots")
    (cell,) = json.loads((tmp_path / "bench.json").read_text())["cells"]
    assert (code, cell["paths"], cell["status"]) == (130, 2**14, "ok")


@pytest.mark.parametrize(("budget", "kept"), [(100, (2, 3, 4)), (9, (2, 3)), (1, (1,))])
def test_the_warm_up_is_dropped_unless_it_is_the_only_run(monkeypatch, budget, kept):
    worker, runs = Scripted(), []

    def run(job):
        runs.append(len(runs) + 1)
        return Answer([4.0], [None], runs[-1], 1, 1)

    worker.run = run
    monkeypatch.setattr(measuring, "perf_counter", lambda: 3 * len(runs))
    seconds = measuring.measure_warm(worker, {}, 3, budget).seconds
    assert (seconds.runs, seconds.least, seconds.most) == (kept, kept[0], kept[-1])
    assert seconds.median == sum(kept) / len(kept)


def test_a_cold_run_compiles_into_an_empty_cache(monkeypatch):
    found = []

    class Watched(Worker):
        def run(self, job):
            cache = Path(self._environment["GPU_LSMC_CACHE_DIR"])
            before = len(list(cache.iterdir()))
            answer = super().run(job)
            found.append(len(list(cache.iterdir())) > before)
            return answer

    monkeypatch.setattr(series, "backend_worker", lambda backend: Scripted())
    monkeypatch.setattr(process, "Worker", Watched)
    first, second = run_series("put", "cpu", replace(SETTINGS, paths=(64, 256), cold_repeats=1))
    assert (found, len(first.cold.runs), second.cold) == ([True], 1, None)


@pytest.mark.skipif(sys.platform != "linux", reason="peak memory is read from /proc")
def test_a_worker_has_its_own_threads_and_memory():
    with backend_worker("cpu", threads=3) as worker:
        worker.run(WORKLOADS["put"].job(paths=64, dates=2))
        small = worker.peak_memory()
        worker.run(WORKLOADS["put"].job(paths=2**22, dates=2))
        assert worker.threads == 3
        assert worker.peak_memory() - small > 8 * 2**22


def test_a_worker_that_dies_says_how():
    dying = Worker([sys.executable, "-c", "print('{}', flush=True); input(); exit('last words')"])
    with dying, pytest.raises(WorkerError, match="exit code 1: last words"):
        dying.run({})


def test_a_table_leaves_out_empty_columns_and_escapes_bars():
    assert markdown.table([{"a": "1|2", "b": ""}, {"c": "x\n"}]).splitlines() == [
        "| a    | c   |",
        "| ---- | --- |",
        r"| 1\|2 |     |",
        r"|      | x\n |",
    ]


@pytest.mark.parametrize(("workload", "least"), [("put", 4.4), ("max-call", 25.5)])
def test_quantlib_is_given_the_same_contract(workload, least):
    pytest.importorskip("QuantLib")
    from bench.peers.contenders import QUANTLIB

    method = {"paths": 2**14, "calibration": 2**13, "antithetic": True, "control": "none"}
    with QUANTLIB.start() as worker:
        answer = worker.run(WORKLOADS[workload].job(**method, basis="monomial", degree=2))
    assert least < answer.prices[0] < WORKLOADS[workload].reference + 3 * answer.stderrs[0]


def test_the_search_finds_the_best_setting_and_lists_refusals():
    from bench.peers import equal_error, trials
    from bench.peers.contenders import Field

    def run(job):
        settings = job["records"][0]
        if settings["degree"] == 9:
            raise WorkerError("too high")
        error = (1 + abs(settings["degree"] - 3)) / settings["paths"]
        prices = [case["reference"] + error for case in trials.PUTS]
        return Answer(prices, [None], settings["paths"], 1, 1)

    worker = Scripted()
    worker.run = run
    space = equal_error.Space({"degree": [2, 3, 9, 4], "paths": [100, 200]}, seconds=0)
    tried, refusals = equal_error.search(worker, space, Field(None, None, 1, 1, quick=False))
    assert [trial.efficiency for trial in tried] == pytest.approx([25, 100, 25, 200])
    assert (tried[-1].settings, refusals) == ({"degree": 3, "paths": 200}, ["degree 9 (too high)"])


@pytest.mark.gpu
def test_a_gpu_is_timed_and_metered(capsys, monkeypatch, tmp_path):
    if standin.active():
        # With two devices, NVML and CUDA number them in opposite orders.
        on_standin = (sys.executable, "-m", "tests.standin", "--devices", "2")
        monkeypatch.setattr(process, "PYTHON", on_standin)
    monkeypatch.setattr(series, "_METERED_SECONDS", 0.3)
    monkeypatch.setitem(WORKLOADS, "put", Workload("Put", (PUT | {"dates": 3},)))
    what = ["--workloads", "put", "--backends", "cuda", "--min-paths", 512, "--max-paths", 512]
    code, out, err = bench(capsys, *what, *NO_SKIPS, "-o", tmp_path, "--no-plots")
    assert code == 0, err
    (cell,) = json.loads((tmp_path / "bench.json").read_text())["cells"]
    assert cell["warm"]["price"] == pytest.approx(expected("put", 512)["price"])
    assert cell["warm"]["seconds"] != cell["warm"]["wall_seconds"]
    assert set(cell["gpu"]) == {"peak_memory", "utilisation", "joules"}
    if standin.active():
        assert None not in cell["gpu"].values()
        assert "GPU MB | GPU busy % | Joules" in out


SMALL = WORKLOADS["put"].job(paths=512, dates=3)


@pytest.mark.standin
def test_the_meters_are_read_in_their_units(monkeypatch):
    import cupy

    from gpu_lsmc.tools.benchmark import gpu

    clock, millijoules = iter([0, 1, 2, 3]), iter([1000, 7000])
    monkeypatch.setattr(gpu, "perf_counter", lambda: next(clock))
    monkeypatch.setattr(pynvml, "nvmlDeviceGetTotalEnergyConsumption", lambda _: next(millijoules))
    monkeypatch.setattr(cupy.cuda, "get_elapsed_time", lambda start, end: 250.0)
    held, users = cupy.empty(2**24, "uint8"), standin.active().nvml_users
    answer = open_pricer("cuda")[1](SMALL | {"sustain": 3})
    assert (answer["seconds"], answer["gpu"]["joules"]) == (0.25, 2)
    assert answer["gpu"]["peak_memory"] >= held.nbytes
    assert standin.active().nvml_users == users


@pytest.mark.standin
@pytest.mark.parametrize(
    ("call", "missing"),
    [
        ("nvmlDeviceGetTotalEnergyConsumption", {"joules"}),
        ("nvmlDeviceGetUtilizationRates", {"utilisation"}),
        ("nvmlDeviceGetMemoryInfo", {"peak_memory"}),
        ("nvmlInit", {"joules", "utilisation", "peak_memory"}),
    ],
)
def test_a_meter_that_the_driver_lacks_is_left_empty(monkeypatch, call, missing):
    def refuse(*_):
        raise pynvml.NVMLError(pynvml.NVML_ERROR_NOT_SUPPORTED)

    monkeypatch.setattr(pynvml, call, refuse)
    meters = open_pricer("cuda")[1](SMALL | {"sustain": 0})["gpu"]
    assert {name for name, value in meters.items() if value is None} == missing

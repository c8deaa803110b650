"""The container and scheduler files: linted, and their commands run with no engine around them."""

import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from gpu_lsmc.books import price_book
from gpu_lsmc.cli import main
from gpu_lsmc.lsmc import engine
from tests.books.mock_gpu import FAULT, MockGpu
from tests.books.samples import quick_rows, save, timeless

DOCKER = Path(__file__).parents[2] / "docker"
PATH = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])

# Runs a job at once, in the way that sbatch would later: the script is on standard input.
SBATCH = """\
import os, subprocess, sys
at = sys.argv.index("/dev/stdin")
options = dict(option.partition("=")[::2] for option in sys.argv[1:at])
script = sys.stdin.read()
for task in range(int(options.get("--array", "0-0").split("-")[1]) + 1):
    environment = os.environ | {"SLURM_ARRAY_TASK_ID": str(task)}
    subprocess.run(["bash", "-c", script, "job", *sys.argv[at + 1 :]], env=environment)
print(42)
"""

# The command on a node whose GPU prices so many contracts.
COMMAND = """\
import os, sys
from gpu_lsmc.cli import main
from tests.books import mock_gpu
mock_gpu.install(float(os.environ["GPU_LASTS"]))
sys.exit(main())
"""


def load(name):
    return pytest.importorskip("yaml").safe_load((DOCKER / name).read_text())


@pytest.mark.parametrize(
    ("linter", "name"), [("hadolint", "Dockerfile"), ("shellcheck", "slurm.sh")]
)
def test_lint(linter, name):
    if not (program := shutil.which(linter, path=PATH)):
        pytest.skip(f"{linter} is not installed")
    linted = subprocess.run([program, DOCKER / name], capture_output=True, text=True)
    assert linted.returncode == 0, linted.stdout


def test_compose_publishes_no_port_and_gives_each_worker_its_own_gpu():
    services = load("compose.yaml")["services"].values()
    assert not any("ports" in service for service in services)
    workers = [s["deploy"]["resources"]["reservations"] for s in services if "deploy" in s]
    assert [worker["devices"][0]["device_ids"] for worker in workers] == [["0"], ["1"]]


@pytest.fixture
def gpu(monkeypatch):
    monkeypatch.setattr(engine, "select", gpu := MockGpu())
    return gpu


def test_compose_prices_every_row_on_a_gpu(gpu, tmp_path):
    entry = load("compose.yaml")["services"]["price"]["entrypoint"]
    del entry[entry.index("--scheduler") : entry.index("--scheduler") + 2]
    assert main([*entry[1:], str(save(tmp_path / "book.csv", quick_rows(3)))]) == 0
    assert gpu.asked == 3


def prices(rows):
    return [(row["id"], row["price"], row["stderr"]) for row in timeless(rows)]


def test_the_kubernetes_job_prices_the_whole_book_though_a_gpu_dies(gpu, tmp_path):
    job = load("kubernetes-job.yaml")["spec"]
    book = save(tmp_path / "book.csv", quick_rows(5))  # Its rows ask for numpy, in vain.
    arguments = job["template"]["spec"]["containers"][0]["args"]

    def pod(index):
        return main(
            [a.replace("/data", str(tmp_path)).replace("$(SHARD)", str(index)) for a in arguments]
        )

    gpu.lasts = 1
    rules = [rule for rule in job["podFailurePolicy"]["rules"] if "onExitCodes" in rule]
    final = [code for rule in rules for code in rule["onExitCodes"]["values"]]
    assert pod(0) not in (0, *final)
    assert job["backoffLimitPerIndex"] > 0

    gpu.lasts, gpu.asked = float("inf"), 0
    assert [pod(index) for index in range(job["completions"])] == [0] * 4
    assert gpu.asked == 4
    assert (
        main(["merge", *map(str, tmp_path.glob("part-*.shard")), "-o", f"{tmp_path}/r.json"]) == 0
    )
    assert prices(tmp_path / "r.json") == prices(price_book(book))


@pytest.fixture
def slurm(tmp_path):
    for name, script in (("sbatch", SBATCH), ("gpu-lsmc", COMMAND)):
        (tmp_path / name).write_text(f"#!{sys.executable}\n{script}")
        (tmp_path / name).chmod(0o755)
    places = {"PATH": f"{tmp_path}{os.pathsep}{PATH}", "PYTHONPATH": str(DOCKER.parent)}

    def slurm(*arguments, gpu_lasts="inf"):
        environment = os.environ | places | {"GPU_LASTS": gpu_lasts}
        command = [DOCKER / "slurm.sh", *arguments]
        return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=120)

    return slurm


@pytest.mark.slow
def test_the_slurm_script_prices_the_whole_book(slurm, tmp_path):
    book, results = save(tmp_path / "a $book.csv", quick_rows(3)), tmp_path / "the results.json"
    assert slurm(book, results, "2", "--seed", "3", "--backend", "cuda").returncode == 0
    assert prices(results) == prices(price_book(book, seed=3))


def test_the_slurm_script_never_prices_on_the_cpu(slurm, tmp_path):
    rows = [*quick_rows(1, backend=None), *quick_rows(1, backend="auto"), *quick_rows(1)]
    book, results = save(tmp_path / "book.csv", rows), tmp_path / "results.json"
    assert FAULT in slurm(book, results, "1", gpu_lasts="0").stderr
    assert not list(tmp_path.glob("results*"))
    for flags in (["--backend", "auto"], ["--backend=cpu"]):
        refused = slurm(book, results, "1", *flags)
        assert (refused.returncode, "--backend must be cuda" in refused.stderr) == (2, True)

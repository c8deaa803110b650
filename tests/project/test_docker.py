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
    subprocess.run(["bash", "-c", script, "job", *sys.argv[at + 1 :]], env=environment, check=True)
print(42)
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


def test_the_kubernetes_jobs_commands_price_the_whole_book(tmp_path):
    job = load("kubernetes-job.yaml")["spec"]
    book = save(tmp_path / "book.csv", quick_rows(5))  # Its rows name their own backend.
    arguments = job["template"]["spec"]["containers"][0]["args"]
    for index in range(job["completions"]):
        filled = [
            a.replace("/data", str(tmp_path)).replace("$(SHARD)", str(index)) for a in arguments
        ]
        assert main(filled) == 0
    assert (
        main(["merge", *map(str, tmp_path.glob("part-*.shard")), "-o", f"{tmp_path}/r.json"]) == 0
    )
    assert timeless(tmp_path / "r.json") == timeless(price_book(book))


def test_the_slurm_script_prices_the_whole_book(tmp_path):
    (sbatch := tmp_path / "sbatch").write_text(f"#!{sys.executable}\n{SBATCH}")
    sbatch.chmod(0o755)
    book, results = save(tmp_path / "a $book.csv", quick_rows(3)), tmp_path / "the results.json"
    environment = os.environ | {"PATH": f"{tmp_path}{os.pathsep}{PATH}"}
    command = [DOCKER / "slurm.sh", book, results, "2", "--seed", "3"]
    subprocess.run(command, env=environment, check=True, timeout=120)
    assert timeless(results) == timeless(price_book(book, seed=3))

"""The full self-test runs every kernel, notices a wrong one, and writes its report."""

import json
import platform

import pytest

from gpu_lsmc.backends.native.arguments import kernel_arguments
from gpu_lsmc.cli import main
from gpu_lsmc.tools.selftest import every_kernel, known


@pytest.mark.slow
@pytest.mark.standin
def test_it_runs_every_kernel(device):
    counters = device.reset_counters()
    assert [check for check in every_kernel.check_kernels("cuda") if not check.passed] == []
    assert set(kernel_arguments()) <= set(counters.launches)


@pytest.mark.parametrize("wrong", [[1 + 1e-6, 1], [1, 1 + 1e-4], [1, float("nan")]])
def test_it_notices_a_wrong_number(monkeypatch, wrong):
    cases = {"planted": (lambda backend: [1, 1] if backend == "numpy" else wrong, 1e-8)}
    monkeypatch.setattr(every_kernel, "CASES", cases)
    assert [check.passed for check in every_kernel.check_kernels("cpu")] == [False]


def test_it_writes_one_report(monkeypatch, tmp_path, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(known, "CASES", {})
    monkeypatch.setattr(
        every_kernel, "CASES", {n: every_kernel.CASES[n] for n in ("put", "policy")}
    )
    assert main(["selftest", "--full", "--backend", "cpu"]) == 0
    (file,) = tmp_path.iterdir()
    report = json.loads(file.read_text())
    assert file.name in capsys.readouterr().out
    assert (report["format_version"], report["backends"][0]["name"]) == (1, "cpu")
    assert [(c["case"], c["passed"]) for c in report["checks"]] == [("put", True), ("policy", True)]
    assert f'"{platform.node()}"' not in file.read_text()


def test_a_report_with_nowhere_to_go_is_refused_at_once(tmp_path, capsys):
    assert main(["selftest", "--full", "--report", str(tmp_path / "no" / "r.json")]) == 2
    assert capsys.readouterr().out == ""

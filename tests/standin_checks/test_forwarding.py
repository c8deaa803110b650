"""What happens to a device test on the stand-in is what its own pytest process reports."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests import standin

pytestmark = pytest.mark.skipif(bool(standin.unavailable()), reason=str(standin.unavailable()))

ROOT = Path(__file__).parents[2]
PLANTED = """
import os, pytest
from tests import standin

@pytest.mark.standin
def test_forward_only(device):
    assert not device.reverse, "the planted message"

@pytest.mark.standin
def test_crash():
    os._exit(3)

@pytest.mark.standin
def test_skip():
    pytest.skip("planted")

@pytest.mark.standin
@pytest.mark.parametrize("where", [standin.active() is None])
def test_missing(where): ...

@pytest.mark.standin
@pytest.mark.slow
def test_sweep(): ...

def test_host():
    assert standin.active() is None
"""


@pytest.fixture
def outcomes(tmp_path):
    """Runs the planted tests under this project's configuration."""
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    shutil.copy(ROOT / "tests" / "conftest.py", tmp_path)
    (tmp_path / "test_planted.py").write_text(PLANTED)

    def run(*arguments, ci):
        printed = subprocess.run(
            [sys.executable, "-m", "pytest", "-v", "test_planted.py", *arguments],
            cwd=tmp_path,
            env=os.environ | {"CI": ci, "PYTHONPATH": str(ROOT)},
            capture_output=True,
            text=True,
        ).stdout
        return dict(re.findall(r"^test_planted.py::test_(\S+) ([A-Z]+)", printed, re.M)), printed

    return run


def test_each_test_is_reported_by_itself_and_survives_the_last(outcomes):
    assert outcomes(ci="")[0] == {
        "forward_only": "PASSED",
        "crash": "FAILED",
        "skip": "SKIPPED",
        "missing[True]": "FAILED",
        "host": "PASSED",
    }


@pytest.mark.slow
def test_ci_adds_the_slow_tests_and_the_reverse_order_and_forbids_skipping(outcomes):
    reported, printed = outcomes("-m", "", "-k", "forward or skip or sweep", ci="true")
    assert reported == {
        "forward_only": "PASSED",
        "forward_only-reversed": "FAILED",
        "skip": "FAILED",
        "skip-reversed": "FAILED",
        "sweep": "PASSED",
        "sweep-reversed": "PASSED",
    }
    assert "the planted message" in printed

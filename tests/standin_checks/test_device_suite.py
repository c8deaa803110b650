"""Runs every device test on the stand-in, whose own tests are in standin_checks."""

import os
import re
import subprocess
import sys

import pytest

from tests import standin


@pytest.mark.skipif(standin.active() is not None, reason="already on the stand-in")
@pytest.mark.parametrize("order", [[], ["--reverse"]], ids=["forward", "reverse"])
def test_device_suite(order):
    if (reason := standin.unavailable()) and not os.environ.get("CI"):
        pytest.skip(reason)
    command = [sys.executable, "-m", "tests.standin", *order, "-m", "pytest", "-q"]
    done = subprocess.run([*command, "-m", "gpu or standin"], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-6000:] + done.stderr[-2000:]
    assert re.fullmatch(r"\d+ passed, \d+ deselected in .*", done.stdout.splitlines()[-1])

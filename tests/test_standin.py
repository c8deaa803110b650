"""The stand-in catches planted faults. `test_device_suite` runs every device test on it."""

import os
import re
import subprocess
import sys

import numpy as np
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


def run(body, value=0.0, value_type="double"):
    """Run a kernel on 64 threads, and return the 64 doubles in `out`."""
    import cupy

    signature = f'extern "C" __global__ void k(double* out, {value_type} x)'
    code = f"{signature} {{ int t = threadIdx.x; {body} }}"
    out = cupy.empty(64)
    cupy.RawKernel(code, "k")((1,), (64,), (out, value))
    return out.get()


@pytest.mark.standin
@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("out[t + 1] = 1;", "global access out of bounds"),
        ("__shared__ double s[63]; s[t] = t; __syncthreads(); out[t] = s[t / 2];", "shared access"),
        ("out[t] = __popc(t);", "PTX instruction popc"),
        ("if (t % 2) out[t] = __shfl_down_sync(~0u, t, 1);", "part of the warp"),
    ],
)
def test_faults_are_refused(body, message):
    with pytest.raises(Exception, match=message):
        run(body)


@pytest.mark.standin
def test_a_missing_barrier_shows_in_one_order(monkeypatch):
    body = "__shared__ double s[64]; s[t] = t; BARRIER out[t] = s[t / 2];"
    right = {}
    for reverse in (False, True):
        monkeypatch.setattr(standin.active(), "reverse", reverse)
        assert list(run(body.replace("BARRIER", "__syncthreads();"))) == [t // 2 for t in range(64)]
        right[reverse] = list(run(body.replace("BARRIER", ""))) == [t // 2 for t in range(64)]
    assert right == {False: True, True: False}


@pytest.mark.standin
def test_a_wrong_argument_type_misleads_as_on_hardware():
    assert run("out[t] = x;", np.float32(2), "float")[0] == 2
    assert run("out[t] = x;", 2.0, "float")[0] == 0


@pytest.mark.standin
def test_libdevice_matches_numpy():
    x = np.arange(64) / 8 + 0.01
    ours = run("double y = t / 8.0 + 0.01; out[t] = exp(y) + log(y) + sqrt(y);")
    np.testing.assert_allclose(ours, np.exp(x) + np.log(x) + np.sqrt(x), rtol=1e-14)

"""Every family of kernels compiles with the real NVRTC, for every supported architecture."""

import os
import re

import pytest

from gpu_lsmc.backends.native import source
from gpu_lsmc.lsmc.plan import make_plan
from gpu_lsmc.records import parse_record
from tests.contracts import FAMILIES

ARCHITECTURES = (75, 80, 90, 100, 120)


def compile_log(text, architecture):
    if not os.environ.get("CI"):
        pytest.importorskip("cuda.bindings.nvrtc")
    from cuda.bindings import nvrtc

    from gpu_lsmc.backends.cuda import OPTIONS

    options = [*OPTIONS, "-ftz=true", f"-arch=sm_{architecture}", "--ptxas-options=-v"]
    _, program = nvrtc.nvrtcCreateProgram(text.encode(), b"module.cu", 0, [], [])
    (status,) = nvrtc.nvrtcCompileProgram(program, len(options), [o.encode() for o in options])
    log = b" " * nvrtc.nvrtcGetProgramLogSize(program)[1]
    nvrtc.nvrtcGetProgramLog(program, log)
    nvrtc.nvrtcDestroyProgram(program)
    assert status == 0, log.decode()
    return log.decode()


@pytest.mark.parametrize("architecture", ARCHITECTURES)
@pytest.mark.parametrize(
    ("family", "precision"),
    [
        *((f, "float64") for f in FAMILIES if f != "american"),
        ("put", "float32"),
        ("max", "float32"),
    ],
)
def test_path_kernels_compile_and_one_asset_never_spills(family, precision, architecture):
    request = parse_record(FAMILIES[family] | {"precision": precision})
    structure = make_plan(request, request.method).shape.structure
    spills = re.findall(
        r"(\d+) bytes spill", compile_log(source.paths_source(structure), architecture)
    )
    assert spills
    assert request.model.assets > 1 or set(spills) == {"0"}


@pytest.mark.parametrize("architecture", ARCHITECTURES)
@pytest.mark.parametrize("precision", ["float64", "float32"])
def test_solver_kernels_compile(precision, architecture):
    assert "conclude" in compile_log(source.solver_source(precision), architecture)

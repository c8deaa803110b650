"""Every family of kernels compiles with the real NVRTC, for every supported architecture."""

import os

import pytest

from gpu_lsmc.backends.native import source
from gpu_lsmc.backends.native.run import PATH_KERNELS, SOLVER_KERNELS
from gpu_lsmc.lsmc.plan import make_plan
from gpu_lsmc.records import parse_record
from tests.contracts import FAMILIES

if not os.environ.get("CI"):
    pytest.importorskip("cuda.bindings.nvrtc")

from gpu_lsmc.backends.cuda import OPTIONS
from tests.standin.nvrtc import ARCHITECTURES, compile_cubin


def resources(text, architecture):
    return compile_cubin(text, architecture, [*OPTIONS, "-ftz=true"]).kernels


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
    kernels = resources(source.paths_source(structure), architecture)
    assert set(kernels) == set(PATH_KERNELS)
    assert request.model.assets > 1 or not any(k.spill_stores for k in kernels.values())


@pytest.mark.parametrize("architecture", ARCHITECTURES)
@pytest.mark.parametrize("precision", ["float64", "float32"])
def test_solver_kernels_compile(precision, architecture):
    assert set(resources(source.solver_source(precision), architecture)) == set(SOLVER_KERNELS)

"""Every family of kernels compiles with the real NVRTC, for every supported architecture."""

import os
from functools import cache
from itertools import cycle

import pytest

from gpu_lsmc.analytic.fixed_point import prices as fixed_point
from gpu_lsmc.analytic.grid import prices as grid
from gpu_lsmc.backends.native.arguments import kernel_arguments
from gpu_lsmc.backends.native.source import Module, Specialisation
from gpu_lsmc.tools.benchmark.workloads import WORKLOADS
from gpu_lsmc.tools.selftest.families import FAMILIES, METHODS
from tests.support.launches import DryRun

if not os.environ.get("CI"):
    pytest.importorskip("cupy")

from gpu_lsmc.backends.cuda import OPTIONS
from tests.standin.nvrtc import ARCHITECTURES, compile_cubin

SINGLES = {
    f"{name}-float32": FAMILIES[name] | {"precision": "float32"} for name in ("put", "max", "bates")
}
# Between them, these hold every sampler, and every kernel but the one that hands out paths.
VARIED = (
    "park",
    "analytic-kou",
    "icls",
    "lasso",
    "later-powers",
    "matched",
    "sobol",
    "greeks",
    "bounds",
    "local",
    "slopes",
    "note",
)
CASES = FAMILIES | SINGLES | {name: METHODS[name] for name in (*VARIED, "barrier", "script")}
del CASES["american"], CASES["displaced_jump"]  # They share the put's and Merton's modules.

COLUMNS = {"fixed_point": fixed_point.CODE.text, "grid": grid.CODE.text}

EVERY_ARCHITECTURE = pytest.mark.parametrize(
    "architecture",
    [pytest.param(arch, marks=[pytest.mark.slow] * (arch != 90)) for arch in ARCHITECTURES],
)


@cache
def compiled(text, architecture):
    return compile_cubin(text, architecture, OPTIONS).kernels


def modules_of(case):
    modules = DryRun(CASES[case]).modules()
    return {
        k: text for k, text in modules.items() if case not in VARIED or text != modules.get("sweep")
    }


def display_module():
    paths = Specialisation.of(DryRun(FAMILIES["heston"]).shape)
    return Module("float64", ("kernels/show.h",), paths).text


def targets():
    """A model or a payoff adds only arithmetic, so the other architectures take those in turn."""
    others = cycle(arch for arch in ARCHITECTURES if arch != 90)
    for case in CASES:
        quick = case in ("put", "put-float32", "bates")
        for architecture in ARCHITECTURES if quick or case in VARIED else (90, next(others)):
            marks = [pytest.mark.slow] * (not quick or architecture != 90)
            yield pytest.param(case, architecture, marks=marks)


@pytest.mark.parametrize(("case", "architecture"), list(targets()))
def test_kernels_compile_and_one_asset_never_spills(case, architecture):
    modules = modules_of(case)
    for text in set(modules.values()):
        kernels = compiled(text, architecture)
        assert {name for name in modules if modules[name] == text} <= set(kernels)
        if isinstance(CASES[case].get("spot"), int) and "constrain" not in kernels:
            assert not any(kernel.spill_stores for kernel in kernels.values())


@EVERY_ARCHITECTURE
def test_the_lmm_steps_without_spilling(architecture):
    text = DryRun(WORKLOADS["lmm"].records[0]).modules()["advance"]
    assert compiled(text, architecture)["advance"].spill_stores == 0


@EVERY_ARCHITECTURE
def test_the_kernel_that_hands_out_paths_compiles(architecture):
    assert set(compiled(display_module(), architecture)) == {"show_paths"}


@EVERY_ARCHITECTURE
@pytest.mark.parametrize("kernel", COLUMNS)
def test_the_kernels_that_need_no_paths_compile_without_spilling(kernel, architecture):
    assert compiled(COLUMNS[kernel], architecture)[kernel].spill_stores == 0


@pytest.mark.slow
def test_every_kernel_compiles():
    """Once each, for the newest architecture. .ci/toolkits runs this under each compiler."""
    texts = {"show_paths": display_module()} | COLUMNS
    for case in (*VARIED, "put"):
        texts |= modules_of(case)
    found = {name for text in set(texts.values()) for name in compiled(text, ARCHITECTURES[-1])}
    assert found == set(kernel_arguments())

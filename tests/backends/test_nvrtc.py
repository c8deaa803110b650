"""Every family of kernels compiles with the real NVRTC, for every supported architecture."""

import os

import pytest

from gpu_lsmc.backends.native import source
from tests.support.contracts import FAMILIES, METHODS
from tests.support.launches import DryRun

if not os.environ.get("CI"):
    pytest.importorskip("cuda.bindings.nvrtc")

from gpu_lsmc.backends.cuda import OPTIONS
from tests.standin.nvrtc import ARCHITECTURES, compile_cubin

SINGLES = {
    f"{name}-float32": FAMILIES[name] | {"precision": "float32"} for name in ("put", "max", "bates")
}
# Between them, these hold every kernel and every sampler.
VARIED = ("park", "analytic-kou", "icls", "later-powers", "matched", "sobol", "greeks", "bounds")
CASES = FAMILIES | SINGLES | {name: METHODS[name] for name in VARIED}
del CASES["american"], CASES["displaced_jump"]  # They share the put's and Merton's modules.


def compiled(text, architecture):
    return compile_cubin(text, architecture, OPTIONS).kernels


@pytest.mark.parametrize("case", CASES)
def test_kernels_compile_and_one_asset_never_spills(case):
    record, run = CASES[case], DryRun(CASES[case])
    modules = run.modules()
    if case in VARIED:
        modules = {k: text for k, text in modules.items() if text != modules["sweep"]}
    for text in set(modules.values()) - {modules["tally"]}:
        for architecture in ARCHITECTURES:
            kernels = compiled(text, architecture)
            assert {name for name in modules if modules[name] == text} <= set(kernels)
            if isinstance(record.get("spot"), int) and "constrain" not in kernels:
                assert not any(kernel.spill_stores for kernel in kernels.values())


@pytest.mark.parametrize("architecture", ARCHITECTURES)
@pytest.mark.parametrize("precision", ["float64", "float32"])
def test_solver_kernels_compile(precision, architecture):
    kernels = compiled(source.solver_source(precision), architecture)
    assert set(kernels) == set(source.SOLVER_KERNELS) - {"cholesky"}  # That one is cuSOLVER's.


@pytest.mark.parametrize("architecture", ARCHITECTURES)
def test_the_kernel_that_hands_out_paths_compiles(architecture):
    text = source.source_of("reveal", DryRun(FAMILIES["heston"]).structure)
    assert set(compiled(text, architecture)) == {"reveal"}

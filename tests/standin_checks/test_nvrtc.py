"""Reading a kernel's resources from ptxas."""

import contextlib
import os

import pytest

if not os.environ.get("CI"):
    pytest.importorskip("cupy")

from tests.standin.nvrtc import ARCHITECTURES, CompileError, compile_cubin

SOURCE = """
extern "C" __global__ void light(float* x) {
  __shared__ float staged[64];
  staged[threadIdx.x] = x[threadIdx.x];
  __syncthreads();
  x[threadIdx.x] = staged[63 - threadIdx.x];
}

extern "C" __global__ void crowded(volatile double* x) {
  double held[40];
#pragma unroll
  for (int i = 0; i < 40; ++i) held[i] = x[i];
#pragma unroll
  for (int i = 0; i < 40; ++i) x[i] = held[39 - i];
}
"""


@pytest.mark.parametrize("arch", ARCHITECTURES)
def test_resources_are_read_for_each_kernel(arch):
    compiled = compile_cubin(SOURCE, arch, ["--maxrregcount=32"])
    assert compiled.cubin.startswith(b"\x7fELF")
    light, crowded = compiled.kernels["light"], compiled.kernels["crowded"]
    assert (light.shared_memory, light.stack, light.spill_stores, light.spill_loads) == (
        256,
        0,
        0,
        0,
    )
    assert 0 < light.registers < crowded.registers <= 32
    assert min(crowded.spill_stores, crowded.spill_loads, crowded.stack) > 0
    assert crowded.shared_memory == 0


def test_cupy_adds_its_own_options():
    needs_default_device = "int one() { return 1; } __global__ void k(int* x) { *x = one(); }"
    assert compile_cubin(needs_default_device, 80).kernels


@pytest.mark.parametrize("option", ["-default-device", "-ftz=true"])
def test_an_option_that_cupy_adds_too_is_refused_by_an_old_nvrtc(option):
    from cupy_backends.cuda.libs import nvrtc

    refused = pytest.raises(CompileError, match="defined more than once")
    with refused if nvrtc.getVersion() < (12, 9) else contextlib.nullcontext():
        assert "light" in compile_cubin(SOURCE, 80, [option]).kernels


def test_an_error_carries_the_log():
    with pytest.raises(CompileError, match='"missing" is undefined'):
        compile_cubin("__global__ void broken() { missing(); }", 80)

"""Reading a kernel's resources from ptxas."""

import pytest

from tests import standin
from tests.standin.nvrtc import ARCHITECTURES, CompileError, compile_cubin

pytestmark = pytest.mark.skipif(bool(standin.unavailable()), reason=str(standin.unavailable()))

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
    compiled = compile_cubin(SOURCE, arch, ["-default-device", "--maxrregcount=32"])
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


def test_an_error_carries_the_log():
    with pytest.raises(CompileError, match='"missing" is undefined'):
        compile_cubin("__global__ void broken() { missing(); }", 80)

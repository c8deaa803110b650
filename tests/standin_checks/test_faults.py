"""Each fault is planted beside a correct twin, so that the fault alone is what gets caught."""

import numpy as np
import pytest

from tests.standin import KernelArgumentError, Unsupported

pytestmark = pytest.mark.standin

OVERRUNS = {
    "global": "out[i] = 1;",
    "shared": """__shared__ double first[8], second[8];
        first[t] = second[t] = 1; __syncthreads(); out[t] = first[i] * second[7 - t];""",
    "dynamic shared": "extern __shared__ double s[]; s[t] = 1; __syncthreads(); out[t] = s[i];",
    "local": "double a[8] = {}; a[7 - t] = a[t] = 1; out[t] = a[i];",
    "constant": "out[t] = table[i];",
    "generic": "double a[8] = {}; a[t] = 1; out[t] = read(t ? a : table, i);",
}
PREAMBLE = """
    __constant__ double table[8] = {1, 1, 1, 1, 1, 1, 1, 1};
    __device__ __noinline__ double read(const double* values, int i) { return values[i]; }"""


@pytest.mark.parametrize("space", OVERRUNS)
def test_an_overrun_by_one_element_is_caught(cp, kernel, device, space):
    run = kernel("double* out, int shift", "int i = t + shift;" + OVERRUNS[space], PREAMBLE)
    out = cp.empty(8)
    run((1,), (8,), (out, np.int32(0)), shared_mem=64)
    assert out.get().tolist() == [1] * 8
    for shift, thread in [(1, 7), (-1, 0)]:
        message = (
            rf"ILLEGAL_ADDRESS.*out-of-bounds.*planted.*thread \({thread}, 0, 0\), at `(ld|st)"
        )
        with pytest.raises(cp.cuda.driver.CUDADriverError, match=message):
            run((1,), (8,), (out, np.int32(shift)), shared_mem=64)
        device.revive()


def test_freed_host_null_and_misaligned_pointers_are_caught(cp, kernel, device):
    run = kernel("double* out", "out[t] = 1;")
    live, host, freed = cp.empty(2), np.zeros(2), cp.empty(2).data.ptr
    run((1,), (1,), (np.uint64(live.data.ptr),))
    for address, cause in [
        (freed, "no live allocation"),
        (host.ctypes.data, "not in device memory"),
        (0, "not in device memory"),
        (live.data.ptr + 4, "misaligned"),
    ]:
        with pytest.raises(cp.cuda.driver.CUDADriverError, match=cause):
            run((1,), (1,), (np.uint64(address),))
        device.revive()


def test_a_missing_barrier_shows_in_one_order(cp, kernel, device):
    run = kernel(
        "double* out, bool wait",
        "__shared__ double s[64]; s[t] = t; if (wait) __syncthreads(); out[t] = s[t / 2];",
    )

    def is_right(reverse, wait):
        device.reverse = reverse
        out = cp.empty(64)
        run((1,), (64,), (out, wait))
        return np.array_equal(out.get(), np.arange(64) // 2)

    assert is_right(reverse=False, wait=True) and is_right(reverse=True, wait=True)
    assert is_right(reverse=False, wait=False)
    assert not is_right(reverse=True, wait=False)


def test_blocks_run_in_either_order(cp, kernel, device):
    run = kernel("int* last", "*last = blockIdx.x;")
    last = cp.empty(1, np.int32)
    for device.reverse, expected in [(False, 4), (True, 0)]:
        run((5,), (1,), (last,))
        assert last.get()[0] == expected


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (
            "if (t < 32) { out[t] = 1; __syncthreads(); } else { __syncthreads(); out[0] = 2; }",
            "different barriers",
        ),
        ("if (t % 2) out[t] = __shfl_down_sync(~0u, t, 1); __syncthreads();", "deadlock"),
        ("out[t] = __shfl_down_sync(1u, t, 1);", "missing from its own mask"),
        ("if (t == 5) __trap();", r"trap.*thread \(5, 0, 0\)"),
        ("out[t] = clock64();", "NOT_SUPPORTED.*%clock64"),
        ('asm volatile("pmevent 1;");', "NOT_SUPPORTED.*PTX instruction `pmevent 1`"),
        ('asm("add.sat.s32 %0, %1, %1;" : "=r"(out[t]) : "r"(t));', "NOT_SUPPORTED.*add.sat.s32"),
        ('printf("%d", t);', "NOT_SUPPORTED.*vprintf"),
    ],
    ids=["barriers", "deadlock", "mask", "trap", "register", "opcode", "modifier", "function"],
)
def test_a_kernel_that_cannot_run_is_refused(cp, kernel, body, cause):
    with pytest.raises(cp.cuda.driver.CUDADriverError, match=cause):
        kernel("int* out", body)((1,), (64,), (cp.empty(64, np.int32),))


def test_wrong_arguments_are_caught(cp, kernel):
    run = kernel(
        "float* out, float x, int n, Pair pair",
        "out[t] = x + n + pair.b;",
        "struct Pair { int a; double b; };",
    )
    fields = [("a", np.int32), ("b", np.float64)]
    out = cp.empty(4, np.float32)
    right = (out, np.float32(2), np.int32(3), np.array((0, 4), np.dtype(fields, align=True)))
    run((1,), (4,), right)
    assert out.get().tolist() == [9] * 4

    for position, wrong, cause in [
        (0, out[::2], "strided"),
        (0, 1.0, "integer or pointer of 8 bytes, but is float64"),
        (1, 2.0, "float of 4 bytes, but is float64"),
        (1, np.int32(2), "float of 4 bytes, but is int32"),
        (2, 3, "of 4 bytes, but is int64"),
        (3, np.zeros((), fields), "structure of 16 bytes, but is a structure of 12"),
    ]:
        with pytest.raises(KernelArgumentError, match=f"argument {position} of planted.*{cause}"):
            run((1,), (4,), (*right[:position], wrong, *right[position + 1 :]))
    with pytest.raises(KernelArgumentError, match="takes 4 arguments, not 3"):
        run((1,), (4,), right[:3])


def test_a_structure_may_come_as_one_void_element(cp, kernel):
    run = kernel("Job job", "job.out[t] = job.value;", "struct Job { double* out; double value; };")
    out = cp.empty(2)
    job = np.array([(out.data.ptr, 7)], [("out", "u8"), ("value", "f8")]).view("V16")
    run((1,), (2,), (job,))
    assert out.get().tolist() == [7, 7]
    with pytest.raises(KernelArgumentError, match="of 16 bytes, but is a structure of 24"):
        run((1,), (2,), (np.zeros(1, "V24"),))


def test_launch_limits_are_enforced(cp):
    source = 'extern "C" __global__ void __launch_bounds__(64) bounded(int* out) { *out = 1; }'
    run = cp.RawKernel(source, "bounded")
    out = cp.zeros(1, np.int32)
    for grid, block, shared, cause in [
        ((1,), (65,), 0, "more than 64 threads"),
        ((1, 65536), (1,), 0, "beyond the device's limits"),
        ((1,), (1,), 49153, "opted into"),
    ]:
        with pytest.raises(cp.cuda.driver.CUDADriverError, match=cause):
            run(grid, block, (out,), shared_mem=shared)
    run.max_dynamic_shared_size_bytes = 49153
    run((1,), (64,), (out,), shared_mem=49153)
    assert out.get()[0] == 1


def test_precompiled_code_and_unknown_calls_are_refused(cp):
    with pytest.raises(Unsupported, match="precompiled"):
        cp.random.default_rng(0)
    with pytest.raises(Unsupported, match="precompiled"):
        cp.zeros(4).sort()
    with pytest.raises(cp.cuda.runtime.CUDARuntimeError, match=r"NotSupported.*cudaMallocManaged"):
        cp.cuda.runtime.mallocManaged(8)

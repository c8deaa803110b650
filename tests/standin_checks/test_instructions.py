"""Translated PTX computes what CUDA says it should."""

import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import special

from tests.standin import kernels

pytestmark = pytest.mark.standin


@pytest.fixture(autouse=True, params=[math.inf, 0], ids=["plain", "optimised"])
def each_build(request, monkeypatch):
    monkeypatch.setattr(kernels, "OPTIMISE_AFTER_SECONDS", request.param)


@pytest.fixture
def evaluate(cp, kernel):
    """Evaluates C++ expressions in `x` and `y` at each pair of inputs, all in one kernel."""

    def run(expressions, x, y, input_type, output_type, dtype, preamble=""):
        stores = [f"out[{row} * blockDim.x + t] = {text};" for row, text in enumerate(expressions)]
        parameters = f"const {input_type}* xs, const {input_type}* ys, {output_type}* out"
        body = "const auto x = xs[t], y = ys[t];" + "\n".join(stores)
        out = cp.empty((len(expressions), len(x)), dtype)
        kernel(parameters, body, preamble)((1,), (len(x),), (cp.asarray(x), cp.asarray(y), out))
        return dict(zip(expressions, out.get(), strict=True))

    return run


def sin_pi(x):
    """Reduced exactly, so that it stays accurate near its zeros."""
    whole = np.rint(x)
    return np.sin(4 * np.arctan(np.longdouble(1)) * (x - whole)) * (1 - 2 * (whole % 2))


# A reference in extended precision, and CUDA's bound on the error in ulps for (float, double).
LIBDEVICE = {
    "exp(y)": (lambda x, y: np.exp(y), (2, 1)),
    "log(x)": (lambda x, y: np.log(x), (1, 1)),
    "sqrt(x)": (lambda x, y: np.sqrt(x), (0, 0)),
    "rsqrt(x)": (lambda x, y: 1 / np.sqrt(x), (2, 1)),
    "pow(x, y)": (lambda x, y: x**y, (4, 2)),
    "sine(y)": (lambda x, y: sin_pi(y), (1, 2)),
    "cosine(y)": (lambda x, y: sin_pi(y + 0.5), (1, 2)),
    "cos(x * 1099511627776)": (lambda x, y: np.cos(x * 2**40), (2, 2)),
    "fmin(x, y)": (np.fmin, (0, 0)),
    "fmax(x, y)": (np.fmax, (0, 0)),
    "floor(y)": (lambda x, y: np.floor(y), (0, 0)),
    "rint(y)": (lambda x, y: np.rint(y), (0, 0)),
}
SINCOSPI = """
    template <class T> __device__ T sine(T x) { T s, c; sincospi(x, &s, &c); return s; }
    template <class T> __device__ T cosine(T x) { T s, c; sincospi(x, &s, &c); return c; }"""


@pytest.mark.parametrize(("name", "dtype"), [("float", np.float32), ("double", np.float64)])
def test_libdevice_is_within_its_error_bounds(evaluate, name, dtype):
    rng = np.random.default_rng(1)
    x, y = np.exp(rng.uniform(-4, 4, 512)).astype(dtype), rng.uniform(-8, 8, 512).astype(dtype)
    tails = {"erfc(y)": special.erfc, "normcdf(y)": special.ndtr}
    results = evaluate([*LIBDEVICE, *tails], x, y, name, name, dtype, SINCOSPI)
    for expression, (reference, bounds) in LIBDEVICE.items():
        expected = reference(x.astype(np.longdouble), y.astype(np.longdouble)).astype(dtype)
        ulps = np.abs(results[expression] - expected) / np.spacing(np.abs(expected))
        assert ulps.max() <= bounds[dtype is np.float64], expression
    # CUDA allows 5 ulps. SciPy has only doubles, and loses about y² ulps of those in the tails.
    tolerance = 5 * np.finfo(dtype).eps + 64 * np.finfo(np.float64).eps
    for expression, reference in tails.items():
        np.testing.assert_allclose(results[expression], reference(y.astype(float)), rtol=tolerance)


def round_to_float32(exact, mode):
    near = np.float32(float(exact))
    below = near if Fraction(float(near)) <= exact else np.nextafter(near, np.float32(-np.inf))
    above = near if Fraction(float(near)) >= exact else np.nextafter(near, np.float32(np.inf))
    return {"rn": near, "rd": below, "ru": above, "rz": below if exact > 0 else above}[mode]


def test_floats_round_in_every_mode(evaluate):
    x, y = np.random.default_rng(2).normal(size=(2, 64)).astype(np.float32)
    operations = {
        "__fadd_{}(x, y)": lambda x, y: x + y,
        "__fdiv_{}(x, y)": lambda x, y: x / y,
        "__fmaf_{}(x, y, x)": lambda x, y: x * y + x,
        "__double2float_{}(double(x) * y)": lambda x, y: x * y,
        "__ll2float_{}(x * 0x1p50f)": lambda x, y: x * 2**50,
        "__int2float_{}(int(x * 0x1p28f) | 1)": lambda x, y: Fraction(int(x * 2**28) | 1),
        "__ull2float_{}(~0ull - unsigned(fabsf(x) * 0x1p28f))": (
            lambda x, y: Fraction(2**64 - 1 - int(abs(x) * 2**28))
        ),
    }
    cases = {
        template.format(mode): (exact, mode)
        for template, exact in operations.items()
        for mode in ("rn", "rd", "ru", "rz")
    }
    results = evaluate(cases, x, y, "float", "float", np.float32)
    pairs = [(Fraction(a), Fraction(b)) for a, b in zip(x.tolist(), y.tolist(), strict=True)]
    for expression, (exact, mode) in cases.items():
        expected = [round_to_float32(exact(a, b), mode) for a, b in pairs]
        assert results[expression].tolist() == expected, expression


def test_conversions_to_integers_round_and_saturate(evaluate):
    x = np.array([-1e30, -2.5, -1.5, -0.25, 0.5, 1.5, 2.75, 3e9, 1e30])
    modes = {"rn": round, "rd": math.floor, "ru": math.ceil, "rz": math.trunc}
    ranges = {"int": (-(2**31), 2**31 - 1), "uint": (0, 2**32 - 1), "ll": (-(2**63), 2**63 - 1)}
    cases = {
        f"__{source}2{target}_{mode}(x)": (rounding, limits)
        for source in ("float", "double")
        for target, limits in ranges.items()
        for mode, rounding in modes.items()
    }
    results = evaluate(cases, x, x, "double", "long long", np.int64)
    for expression, (rounding, (low, high)) in cases.items():
        expected = [min(max(rounding(value), low), high) for value in x.tolist()]
        assert results[expression].tolist() == expected, expression


def test_subnormal_floats_are_flushed_and_nan_compares_as_it_should(evaluate):
    x = np.array([1e-40, -1e-30, np.nan, 0.0, np.inf], np.float32)
    y = np.array([1e30, 1e-10, 1.0, -0.0, 1.0], np.float32)
    expected = {
        "x * y": [0.0, -0.0, np.nan, -0.0, np.inf],
        "fminf(x, y)": [0.0, x[1], 1, -0.0, 1],
        "double(y) * 0x1p-1060 > 0": [1, 0, 1, 0, 1],
        "x != y": [1, 1, 1, 0, 1],
        "x < y || x > y": [1, 1, 0, 0, 1],
        "finite(x)": [1, 1, 0, 1, 0],
    }
    preamble = r"""__device__ int finite(float x) { int r;
        asm("{ .reg .pred p; testp.finite.f32 p, %1; selp.s32 %0, 1, 0, p; }" : "=r"(r) : "f"(x));
        return r; }"""
    results = evaluate(expected, x, y, "float", "float", np.float32, preamble)
    for expression, values in expected.items():
        # As text, so that the sign of zero counts and NaN equals itself.
        assert str(results[expression].tolist()) == str(np.float32(values).tolist()), expression


def signed(value, bits=64):
    return (value + 2 ** (bits - 1)) % 2**bits - 2 ** (bits - 1)


LOW = 2**32 - 1
INTEGERS = {
    "x * y + x": lambda x, y: x * y + x,
    "x / y": lambda x, y: x // y,
    "x % y": lambda x, y: x % y,
    "(long long)x / (long long)y": lambda x, y: int(Fraction(signed(x), signed(y))),
    "(long long)x % (long long)y": lambda x, y: (
        signed(x) - signed(y) * int(Fraction(signed(x), signed(y)))
    ),
    "(long long)x >> (y & 63)": lambda x, y: signed(x) >> (y & 63),
    "__umulhi(x, y)": lambda x, y: (x & LOW) * (y & LOW) >> 32,
    "__umul64hi(x, y)": lambda x, y: x * y >> 64,
    "__mul64hi(x, y)": lambda x, y: signed(x) * signed(y) >> 64,
    "(long long)int(x) * int(y)": lambda x, y: signed(x, 32) * signed(y, 32),
    "(signed char)(x >> 8)": lambda x, y: signed(x >> 8, 8),
    "min(int(x), int(y))": lambda x, y: min(signed(x, 32), signed(y, 32)),
    "__popcll(x)": lambda x, y: x.bit_count(),
    "__clzll(y)": lambda x, y: 64 - y.bit_length(),
    "__brev(x)": lambda x, y: int(f"{x & LOW:032b}"[::-1], 2),
    "__byte_perm(x, y, 0x5410)": lambda x, y: x & 0xFFFF | (y & 0xFFFF) << 16,
    "__funnelshift_r(x, x >> 32, y)": lambda x, y: x >> (y & 31) & LOW,
    "choose_bits(x, y, x >> 32)": lambda x, y: (x & y | ~x & x >> 32) & LOW,
    "split_on_less(x, y)": lambda x, y: (1 if x < y else 2) * (x & 1),
    "jump(x % 3)": lambda x, y: 10 + 10 * (x % 3),
}
# NVRTC emits these forms only when it sees fit, so they are written out.
ASSEMBLY = r"""
    __device__ unsigned choose_bits(unsigned a, unsigned b, unsigned c) { unsigned r;
      asm("lop3.b32 %0, %1, %2, %3, 0xCA;" : "=r"(r) : "r"(a), "r"(b), "r"(c));
      return r; }
    __device__ int split_on_less(unsigned long long a, unsigned long long b) { int r;
      asm("{ .reg .pred odd, p, q; setp.ne.u64 odd, %3, 0; setp.lt.and.u64 p|q, %1, %2, odd;"
          "selp.s32 %0, 1, 0, p; @q add.s32 %0, %0, 2; }" : "=r"(r) : "l"(a), "l"(b), "l"(a & 1));
      return r; }
    __device__ int jump(unsigned index) { int r;
      asm("{ table: .branchtargets A, B, C; brx.idx %1, table; A: mov.s32 %0, 10; bra END;"
          "B: mov.s32 %0, 20; bra END; C: mov.s32 %0, 30; END: }" : "=r"(r) : "r"(index));
      return r; }"""


def test_integer_instructions_match_python(evaluate):
    x, y = np.random.default_rng(3).integers(1, 2**64, (2, 128), np.uint64)
    y = y >> np.arange(128, dtype=np.uint64) % 60 | 1
    type = "unsigned long long"
    results = evaluate(INTEGERS, x, y, type, type, np.uint64, ASSEMBLY)
    for expression, reference in INTEGERS.items():
        expected = [reference(a, b) % 2**64 for a, b in zip(x.tolist(), y.tolist(), strict=True)]
        assert results[expression].tolist() == expected, expression


@pytest.mark.parametrize("reverse", [False, True])
def test_warp_and_block_operations(evaluate, device, reverse):
    device.reverse = reverse
    t = np.arange(64)
    x = t + 0.1
    expected = {
        "__shfl_down_sync(~0u, x, 3)": x[np.where(t % 32 < 29, t + 3, t)],
        "__shfl_down_sync(~0u, float(x), 1, 8)": np.float32(x)[np.where(t % 8 < 7, t + 1, t)],
        "__shfl_up_sync(~0u, x, 2)": x[np.where(t % 32 >= 2, t - 2, t)],
        "__shfl_xor_sync(~0u, x, 5)": x[t ^ 5],
        "__shfl_sync(~0u, x, 2, 16)": x[t // 16 * 16 + 2],
        "__shfl_xor_sync(t & 16 ? 0xffff0000 : 0xffff, x, 1)": x[t ^ 1],
        "t & 16 ? 0 : __shfl_xor_sync(0xffff, x, 16)": np.where(t & 16, 0, np.nan),
        "__ballot_sync(~0u, x < 35)": np.where(t < 32, 2**32 - 1, 7),
        "__all_sync(~0u, x < 35)": t < 32,
        "__syncthreads_count(x < 35)": np.full(64, 35),
        "__syncthreads_and(x < 35)": np.zeros(64),
    }
    results = evaluate(expected, x, x, "double", "double", np.float64)
    for expression, values in expected.items():
        np.testing.assert_array_equal(results[expression], values, err_msg=expression)


def test_a_generic_pointer_reaches_shared_and_global_memory(cp, kernel):
    preamble = "__device__ __noinline__ void twice(double* to, const double* x) { *to = 2 * *x; }"
    body = """
        __shared__ double staged[64];
        twice(staged + t, out + t);
        __syncthreads();
        twice(out + t, staged + 63 - t);"""
    out = cp.asarray(np.arange(64.0))
    kernel("double* out", body, preamble)((1,), (64,), (out,))
    np.testing.assert_array_equal(out.get(), 4 * np.arange(64.0)[::-1])


def test_a_structure_by_value_on_a_three_dimensional_grid(cp, kernel):
    preamble = """
        struct Job { const double2* pairs; double* sums; int width; double weights[40]; };
        template <int size> __device__ __noinline__ double block_sum(double value, Job job) {
          __shared__ double values[size];
          values[threadIdx.y * blockDim.x + threadIdx.x] = value * job.weights[threadIdx.x];
          __syncthreads();
          double sum = 0;
          for (double item : values) sum += item;
          return sum;
        }"""
    body = """
        const int block = (blockIdx.z * gridDim.y + blockIdx.y) * gridDim.x + blockIdx.x;
        const double2 pair = job.pairs[(block * 2 + threadIdx.y) * job.width + t];
        const double sum = block_sum<80>(pair.x - pair.y, job);
        if (t == threadIdx.y) atomicAdd(job.sums + block, sum * job.weights[block]);"""
    pairs = np.random.default_rng(4).integers(100, size=(24, 2, 40, 2)).astype(float)
    weights = np.arange(40.0) + 1
    on_device, sums = cp.asarray(pairs), cp.zeros(24)
    fields = [("pairs", "u8"), ("sums", "u8"), ("width", "i4"), ("weights", "f8", 40)]
    job = np.array((on_device.data.ptr, sums.data.ptr, 40, weights), np.dtype(fields, align=True))
    kernel("Job job", body, preamble)((2, 3, 4), (40, 2), (job[()],))
    block_sums = ((pairs[..., 0] - pairs[..., 1]) @ weights).sum(axis=1)
    np.testing.assert_array_equal(sums.get(), 2 * block_sums * weights[:24])

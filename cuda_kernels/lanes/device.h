// Lanes and teams in a CUDA thread: one path, and a block of THREADS threads.
#pragma once

#define INLINE __device__ __forceinline__
#define OUTLINED INLINE
#define UNROLL _Pragma("unroll")
#define UNROLL_ON_DEVICE UNROLL
#define KEEP_LOOP_ON_DEVICE _Pragma("unroll 4")
#define KEEP_ONE_COPY _Pragma("unroll 1")

constexpr int THREADS = 128;
constexpr int WARP = 32;
constexpr int LANES = 1;

#define SHARED __shared__

// A launch takes consecutive items of consecutive members, so the host can cut it anywhere.
template <class Arguments>
struct Launch {
  unsigned first_member, first_item, items;
  Arguments arguments;
};

// Declares the kernel `name`, whose body follows and sees `args` and `block`. So many of its
// blocks must fit a multiprocessor, which caps its registers.
#define KERNEL(name, Arguments) CAPPED_KERNEL(name, Arguments, 1)
#define CAPPED_KERNEL(name, Arguments, blocks)                                                    \
  INLINE void name##_body(const Arguments& args, Block block);                                    \
  extern "C" __global__ void __launch_bounds__(THREADS, blocks)                                   \
      name(const Launch<Arguments> launch) {                                                      \
    const unsigned item = launch.first_item + blockIdx.x;                                         \
    name##_body(launch.arguments,                                                                 \
                Block{int(launch.first_member + item / launch.items), int(item % launch.items)}); \
  }                                                                                               \
  INLINE void name##_body(const Arguments& args, Block block)

typedef Real Lane;
typedef unsigned Word;
typedef bool Mask;

INLINE Lane load(const Real* from) { return *from; }
INLINE void store(Real* to, Lane x) { *to = x; }
INLINE void store_wide(double* to, Lane x) { *to = x; }
INLINE void gather_four(const Real* from, Lane where, Lane* out) {
  UNROLL
  for (int j = 0; j < 4; ++j) out[j] = from[int(where) + j];
}
template <int N>
INLINE void gather_sums(const Real* from, int stride, Lane where, const Lane* weight, Lane* out) {
  UNROLL
  for (int j = 0; j < 4; ++j) {
    out[j] = 0;
    UNROLL
    for (int k = 0; k < N; ++k) out[j] += weight[k] * from[k * stride + int(where) + j];
  }
}
INLINE Lane whole_part(Lane x) { return floor(x); }
INLINE void prefetch(const Real*) {}  // Other warps hide the wait.
INLINE Lane select(Mask m, Lane a, Lane b) { return m ? a : b; }
INLINE Mask first_lanes(Index count) { return count > 0; }
INLINE bool any(Mask m) { return m; }
INLINE Real first_lane(Lane x) { return x; }
INLINE Lane not_a_number() { return __int_as_float(0x7fc00000); }
INLINE Word where_bit(Word w, int bit, unsigned x) { return w >> bit & 1 ? x : 0; }
INLINE Word counting_from(unsigned first) { return first; }
INLINE Lane to_real(Word w) { return Real(w); }

INLINE void multiply_wide(Word a, unsigned b, Word& high, Word& low) {
  high = __umulhi(a, b);
  low = a * b;
}

INLINE void sincos_turns(float turns, float& sine, float& cosine) {
  sincospif(2 * turns, &sine, &cosine);
}
INLINE void sincos_turns(double turns, double& sine, double& cosine) {
  sincospi(2 * turns, &sine, &cosine);
}

// A running sum of products over the paths that one thread visits.
struct Accumulator {
  Real sum = 0;
  INLINE void add_product(Lane a, Lane b) { sum += a * b; }
};

template <int N>
INLINE double dot_product(const double* a, const double* b) {
  double sum = 0;
  KEEP_LOOP_ON_DEVICE
  for (int k = 0; k < N; ++k) sum += a[k] * b[k];
  return sum;
}

// Writes, or adds, the sum of a · b under each of M rows of weights.
template <int M, int N>
INLINE void weighted_products(const double* a, const double* b, const double (&weight)[M][N],
                              bool add, double* out) {
  double sum[M] = {};
  KEEP_LOOP_ON_DEVICE
  for (int k = 0; k < N; ++k) {
    UNROLL
    for (int m = 0; m < M; ++m) sum[m] += a[k] * b[k] * weight[m][k];
  }
  UNROLL
  for (int m = 0; m < M; ++m) out[m] = sum[m] + (add ? out[m] : 0);
}

INLINE void subtract_multiple(double* from, const double* x, double multiple, int count) {
  for (int k = 0; k < count; ++k) from[k] -= multiple * x[k];
}

INLINE int thread_rank() { return threadIdx.x; }
INLINE int team_size() { return THREADS; }
INLINE void team_sync() { __syncthreads(); }
INLINE void raise_to(int* shared, int x) { atomicMax(shared, x); }

// Merges a number from every thread, in a fixed order, and returns the result to each.
template <class Merge>
INLINE double team_merge(double x, Merge merge) {
  __shared__ double warps[THREADS / WARP];
  UNROLL
  for (int offset = WARP / 2; offset > 0; offset /= 2) {
    x = merge(x, __shfl_down_sync(~0u, x, offset));
  }
  __syncthreads();  // Readers of the previous result have finished.
  if (threadIdx.x % WARP == 0) warps[threadIdx.x / WARP] = x;
  __syncthreads();
  x = warps[0];
  UNROLL
  for (int warp = 1; warp < THREADS / WARP; ++warp) x = merge(x, warps[warp]);
  return x;
}

// Writes each of N sums over the whole block, in a fixed order and with one barrier. In each round
// a thread hands half of its sums to a partner and takes on the other half of the partner's, so 32
// sums cost a warp 31 exchanges, and the kth ends in its kth thread.
template <int N>
INLINE void write_team_sums(const Accumulator* sums, double* out) {
  static_assert(N <= THREADS, "a thread writes one sum");
  __shared__ Real warps[THREADS / WARP][N];
  const int lane = threadIdx.x % WARP;
  UNROLL
  for (int first = 0; first < N; first += WARP) {
    Real x[WARP];
    UNROLL
    for (int k = 0; k < WARP; ++k) x[k] = first + k < N ? sums[first + k].sum : 0;
    UNROLL
    for (int round = 1; round <= 5; ++round) {
      const int half = WARP >> round;
      UNROLL
      for (int k = 0; k < WARP / 2; ++k) {
        if (k >= half || first + k >= N) continue;
        const Real low = x[k], high = x[k + half];
        x[k] = (lane & half ? high : low) + __shfl_xor_sync(~0u, lane & half ? low : high, half);
      }
    }
    if (first + lane < N) warps[threadIdx.x / WARP][first + lane] = x[0];
  }
  __syncthreads();
  if (threadIdx.x >= N) return;
  double total = warps[0][threadIdx.x];
  UNROLL
  for (int warp = 1; warp < THREADS / WARP; ++warp) total += warps[warp][threadIdx.x];
  out[threadIdx.x] = total;
}

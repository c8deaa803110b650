// The per-path mathematics is written once, over three types: Lane (numbers), Word (32 random bits)
// and Mask (conditions). Each holds one path in a CUDA thread, and a SIMD pack of paths on the
// host. `Real` is declared before this header, as float or double.
#pragma once

typedef long long Index;
typedef unsigned long long Key;

constexpr bool SINGLE = sizeof(Real) == 4;
constexpr double LARGEST_DOUBLE = 0x1.fffffffffffffp1023;
constexpr Real LARGEST_REAL = SINGLE ? 0x1.fffffep127 : LARGEST_DOUBLE;

// A kernel's unit of work: one item, such as a chunk of paths, of one member of the batch. A team
// does it: a CUDA block, or one host thread.
struct Block {
  int member;
  int item;
};

#ifdef __CUDACC__
#include "lanes/device.h"
#else
#include "lanes/host.h"
#endif
#include "polynomial.h"
#ifndef __CUDACC__
#include "lanes/host_math.h"
#endif

#define LAMBDA(...) [&](__VA_ARGS__) __attribute__((always_inline))

INLINE double team_sum(double x) {
  return team_merge(x, [](double a, double b) { return a + b; });
}
INLINE double team_max(double x) {
  return team_merge(x, [](double a, double b) { return max(a, b); });
}

// Calls `visit` with the number in each lane.
template <class Visit>
INLINE void for_each_lane(Lane x, Visit visit) {
  Real numbers[LANES];
  store(numbers, x);
  for (int k = 0; k < LANES; ++k) visit(double(numbers[k]));
}

// Calls `body` with 0 to N − 1. On the device a long loop stays a loop: unrolled, it would pull
// whole arrays into registers, and spill.
template <int N, class Body>
INLINE void for_each(Body body) {
  if constexpr (N > 16) {
    KEEP_LOOP_ON_DEVICE
    for (int k = 0; k < N; ++k) body(k);
  } else {
    for (int k = 0; k < N; ++k) body(k);
  }
}

// False for NaN too.
INLINE bool is_finite(double x) { return abs(x) <= LARGEST_DOUBLE; }

// The length of an array that holds `count` things, since none may be empty.
constexpr int room_for(int count) { return count > 0 ? count : 1; }

INLINE Lane indicator(Mask m) { return select(m, Lane(1), Lane(0)); }
INLINE Lane clamp(Lane x, Real low, Real high) { return min(max(x, Lane(low)), Lane(high)); }

// In (0, 1), and the same in both precisions up to rounding.
INLINE Lane uniform(Word bits) {
  if constexpr (SINGLE)
    return min(to_real(bits >> 1) * Real(0x1p-31) + Real(0x1p-32), Lane(1 - 0x1p-24f));
  return to_real(bits) * Real(0x1p-32) + Real(0x1p-33);
}

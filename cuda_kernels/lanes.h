// The per-path mathematics is written once, over three types: Lane (numbers), Word (32 random bits)
// and Mask (conditions). Each holds one path in a CUDA thread, and a SIMD pack of paths on the
// host. `Real` is declared before this header, as float or double.
#pragma once

typedef long long Index;
typedef unsigned long long Key;

constexpr bool SINGLE = sizeof(Real) == 4;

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

INLINE Lane clamp(Lane x, Real low, Real high) { return min(max(x, Lane(low)), Lane(high)); }

// In (0, 1), and the same in both precisions up to rounding.
INLINE Lane uniform(Word bits) {
  if constexpr (SINGLE)
    return min(to_real(bits >> 1) * Real(0x1p-31) + Real(0x1p-32), Lane(1 - 0x1p-24f));
  return to_real(bits) * Real(0x1p-32) + Real(0x1p-33);
}

// The normal equations of N regressors, [X y]ᵀ W [X y], summed over one chunk of paths.
#pragma once
#include "job.h"

constexpr int UNROLLED = 15;

// Unrolls a loop over a small basis, which then lives in registers.
template <int N, class Body>
INLINE void for_regressors(int count, Body body) {
  if constexpr (N <= UNROLLED) {
    UNROLL
    for (int k = 0; k <= N; ++k) {
      if (k < count) body(k);
    }
  } else {
    for (int k = 0; k < count; ++k) body(k);
  }
}

template <int N>
struct RunningSums {
  Accumulator entry[(N + 1) * (N + 2) / 2];

  INLINE RunningSums(const Job&, Block) {}

  // `row[N]` is the target.
  INLINE void add(const Lane* row, Lane weight, Index) {
    for_regressors<N>(
        N + 1, LAMBDA(int i) {
          const Lane weighted = weight * row[i];
          for_regressors<N>(
              i + 1, LAMBDA(int j) { entry[i * (i + 1) / 2 + j].add_product(weighted, row[j]); });
        });
  }

  INLINE void finish(const Job& job, Block block) const {
    double* out = job.partials + (Index(block.member) * job.slots + block.item) * (N + 1) * (N + 1);
    for_regressors<N>(
        N + 1, LAMBDA(int i) {
          for_regressors<N>(
              i + 1, LAMBDA(int j) {
                const double sum = team_sum(entry[i * (i + 1) / 2 + j].total());
                if (thread_rank() == 0) out[i * (N + 1) + j] = sum;
              });
        });
  }
};

#ifdef __CUDACC__
// Too many sums for a thread's registers: write √w · row into the chunk's tile, for cuBLAS.
template <int N>
struct DesignTile {
  double* tile;
  int height;

  INLINE DesignTile(const Job& job, Block block) : height(job.chunk_draws * SIDES) {
    tile = job.design + (Index(block.member) * job.slots + block.item) * (N + 1) * height;
  }
  INLINE void add(const Lane* row, Lane weight, Index path) {
    const double root = sqrt(double(weight));
    double* out = tile + path % height;
    for (int k = 0; k <= N; ++k) out[Index(k) * height] = root * row[k];
  }
  INLINE void finish(const Job&, Block) const {}
};

template <int N, bool WIDE>
struct SumsOf : RunningSums<N> {
  using RunningSums<N>::RunningSums;
};
template <int N>
struct SumsOf<N, true> : DesignTile<N> {
  using DesignTile<N>::DesignTile;
};
template <int N>
using Sums = SumsOf<N, (N > NARROW)>;
#else
template <int N>
using Sums = RunningSums<N>;
#endif

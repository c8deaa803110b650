// The normal equations of N regressors, [X y]ᵀ W [X y], summed over one chunk of paths.
#pragma once
#include "arguments.h"

struct Summation {
  Chunks chunks;
  Buffer<double> partials;  // [chunk]: the lower triangle, by rows.
  Buffer<double> design;    // [tile][N + 1][path], for cuBLAS. It holds one launch's chunks.
  int first_chunk;
  int chunks_per_tile;
};

INLINE int chunk_of(const Summation& summation, Block block) {
  return summation.first_chunk + block.item;
}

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
  static constexpr int ENTRIES = (N + 1) * (N + 2) / 2;
  Accumulator entry[ENTRIES];

  INLINE RunningSums(const Summation&, Block) {}

  // `row[N]` is the target.
  INLINE void add(const Lane* row, Lane weight, Index, int) {
    for_regressors<N>(
        N + 1, LAMBDA(int i) {
          const Lane weighted = weight * row[i];
          for_regressors<N>(
              i + 1, LAMBDA(int j) { entry[i * (i + 1) / 2 + j].add_product(weighted, row[j]); });
        });
  }

  INLINE void finish(const Summation& summation, Block block) const {
    write_team_sums<ENTRIES>(entry,
                             summation.partials.of(block.member) + Index(block.item) * ENTRIES);
  }
};

#ifdef __CUDACC__
// Too many sums for a thread's registers: write √w · row into the chunk's tile, for cuBLAS.
template <int N>
struct DesignTile {
  double* origin;  // Where the first path of all would lie, if the tile reached back so far.
  int height;

  INLINE DesignTile(const Summation& summation, Block block)
      : height(summation.chunks_per_tile * summation.chunks.length * SIDES) {
    const Index tile = block.item / summation.chunks_per_tile;
    const Index earlier = chunk_of(summation, block) / summation.chunks_per_tile;
    origin = summation.design.of(block.member) + (tile * (N + 1) - earlier) * height;
  }
  INLINE void add(const Lane* row, Lane weight, Key draw, int side) {
    const double root = sqrt(double(weight));
    double* out = origin + (draw / TILE * SIDES + side) * TILE + draw % TILE;
    for (int k = 0; k <= N; ++k) out[Index(k) * height] = root * row[k];
  }
  INLINE void finish(const Summation&, Block) const {}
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

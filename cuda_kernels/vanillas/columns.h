// Options side by side, one to a lane. A block takes a chunk of them, whose numbers lie together,
// a row at a time. launching.py lays them out.
#pragma once
#include "arguments.h"

struct Columns {
  Buffer<Real> numbers;
  int rows;
};

// The numbers of the options in this thread's lanes.
struct Column {
  Real* first;
  int stride;

  INLINE Column(const Columns& all, const Chunks& chunks, int chunk, Index option)
      : first(all.numbers.data + Index(chunk) * (all.rows - 1) * chunks.length + option),
        stride(chunks.length) {}
  INLINE Lane operator[](int row) const { return load(first + row * stride); }
  INLINE void set(int row, Lane x) const { store(first + row * stride, x); }
};

// For each lane k, from[where · stride + k · lane_stride].
INLINE Lane pick(const Real* from, Lane where, int stride, int lane_stride) {
  Real numbers[LANES];
  store(numbers, where);
  for (int k = 0; k < LANES; ++k) numbers[k] = from[Index(numbers[k]) * stride + k * lane_stride];
  return load(numbers);
}

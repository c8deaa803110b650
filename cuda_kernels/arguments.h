// What the kernels' arguments are made of. Each kernel takes one struct of its own. arguments.py
// reads those declarations, so they hold nothing but fields, one to a line.
#pragma once
#include "lanes.h"

constexpr int TILE = 128;

constexpr int triangle(int rows) { return rows * (rows + 1) / 2; }

// An array for each member of the batch.
template <class T>
struct Buffer {
  T* data;
  Index stride;
  INLINE T* of(int member) const { return data + member * stride; }
};

// One part's numbers: those that hold throughout, and a row for each point of the timeline.
struct Parameters {
  const Real* fixed;
  const Real* rows;
  int width;
  INLINE const Real* at(int point) const { return rows + Index(point) * width; }
};

// Where they lie among a member's numbers.
struct Place {
  int fixed;
  int rows;
  int width;
};
INLINE Parameters parameters_at(const Real* numbers, Place place) {
  return {numbers + place.fixed, numbers + place.rows, place.width};
}

// Numbers with a buffer to themselves.
struct Table {
  Buffer<const Real> numbers;
  Place place;
};
INLINE Parameters parameters_of(const Table& table, int member) {
  return parameters_at(table.numbers.of(member), table.place);
}

// Draws cut into runs of one length, a multiple of TILE. A block takes one run.
struct Chunks {
  Index draws;
  int length;
  int count;
};

// Calls `visit` with the first of every STEP draws that this thread takes in a chunk.
template <int STEP = LANES, class Visit>
INLINE void for_each_draw(const Chunks& chunks, int chunk, Visit visit) {
  const Index first = Index(chunk) * chunks.length, left = chunks.draws - first;
  const int length = left < chunks.length ? int(left) : chunks.length;
  for (int k = thread_rank() * STEP; k < length; k += team_size() * STEP) visit(first + k);
}

// A number for each lane, from the place that it has in a list.
INLINE Lane picked(const Real* from, const int* places) {
  Real numbers[LANES];
  for (int lane = 0; lane < LANES; ++lane) numbers[lane] = from[places[lane]];
  return load(numbers);
}

// The sum of what the chunks left, `stride` apart, in a fixed order.
INLINE double sum_of_chunks(const double* partials, int count, int stride) {
  double sum = 0;
  for (int k = thread_rank(); k < count; k += team_size()) sum += partials[Index(k) * stride];
  return team_sum(sum);
}

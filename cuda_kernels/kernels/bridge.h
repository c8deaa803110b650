// Gaussian paths drawn from the last date back, so that only one date's state is kept.
#pragma once
#include "kernels/snapshots.h"

// Where the paths are to stand. Those on a bridge have yet to get there, from `stride` dates later.
// Today is −1, and NOWHERE leaves them as they are.
constexpr int NOWHERE = -2;

struct Position {
  Snapshot snapshot;
  int date;
  int stride;
  int stream;
};

// One Philox counter, a "group", gives normals to four draws a quarter of a tile apart, so that
// neighbouring lanes always touch neighbouring addresses.
constexpr int QUARTER = TILE / 4;

INLINE Index first_draw(Key group) { return group / QUARTER * TILE + group % QUARTER; }

template <class Visit>
INLINE void for_each_group(const Chunks& chunks, int chunk, Visit visit) {
  const Index first = Index(chunk) * (chunks.length / 4);
  for (int k = thread_rank() * LANES; k < chunks.length / 4; k += team_size() * LANES)
    visit(first + k);
}

template <class Visit>
INLINE void for_each_path(Index group, Visit visit) {
  for (int k = 0; k < 4 * SIDES; ++k) visit(first_draw(group) + k % 4 * QUARTER, k / 4);
}

// The latest date that the paths pass on their way.
INLINE int first_passed(const Paths& paths, const Position& to) {
  const int last = paths.inputs.dates - 1;
  return to.date == last ? last : to.date < 0 ? last % to.stride - 1 : to.date + to.stride - 1;
}

// To a date, from the next. Today is −1.
template <class Bridge = Model>
INLINE void bridge_to(const Paths& paths, const Position& to, int date, Index group) {
  if constexpr (BACKWARD) {
    Real* state = stored(to.snapshot, paths.member, first_draw(group), 0);
    const Counter counter = paths.counter(to.stream, group);
    const bool last = date == paths.inputs.dates - 1;
    for (int factor = 0; factor < NORMALS; ++factor) {
      Lane shock[4];
      counter.uniforms(date, factor, shock);
      box_muller(shock[0], shock[1], shock[0], shock[1]);
      box_muller(shock[2], shock[3], shock[2], shock[3]);
      UNROLL
      for (int slot = 0; slot < 4; ++slot) {
        Real* z = state + factor * TILE + slot * QUARTER;
        if (HEDGED && !last)
          store(z + STATE * TILE, Bridge::normal_of(paths.model, date + 2, load(z), shock[slot]));
        store(z, last ? shock[slot] : Bridge::blend(paths.model, date + 2, load(z), shock[slot]));
      }
    }
  }
}

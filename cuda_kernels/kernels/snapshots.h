// The paths' state at a date, kept as [tile][side][STATE][TILE].
#pragma once
#include "kernels/paths.h"

struct Snapshot {
  Buffer<Real> states;
};

// On a backward bridge a mirror image is minus the state, and is not stored.
constexpr int STORED_SIDES = BACKWARD ? 1 : SIDES;

INLINE Real* stored(const Snapshot& snapshot, int member, Key draw, int side) {
  return snapshot.states.of(member) + (draw / TILE * STORED_SIDES + side) * (STATE * TILE) +
         draw % TILE;
}

INLINE void restore(const Snapshot& snapshot, int member, Index draw, int side, Lane* state) {
  const Real *from = stored(snapshot, member, draw, BACKWARD ? 0 : side), mirror = side ? -1 : 1;
  for (int k = 0; k < STATE; ++k) {
    state[k] = BACKWARD ? mirror * load(from + k * TILE) : load(from + k * TILE);
  }
}

// The paths' state at a date, kept as [tile][side][STORED][TILE].
#pragma once
#include "surfaces/guide.h"

struct Snapshot {
  Buffer<Real> states;
};

// On a backward bridge a mirror image is minus the state, and is not stored.
constexpr int STORED_SIDES = BACKWARD ? 1 : SIDES;

// For a hedge, the state is followed on a bridge by the next step's normals, and else by what
// carries a cash flow back one date, and two.
constexpr int STORED = STATE + (BACKWARD ? HEDGED * STATE : GRIDS * CARRY);

INLINE Real* stored(const Snapshot& snapshot, int member, Key draw, int side) {
  return snapshot.states.of(member) + (draw / TILE * STORED_SIDES + side) * (STORED * TILE) +
         draw % TILE;
}

INLINE void restore(const Snapshot& snapshot, int member, Index draw, int side, Lane* state,
                    int skip = 0) {
  const Real* from = stored(snapshot, member, draw, BACKWARD ? 0 : side) + skip * TILE;
  const Real mirror = side ? -1 : 1;
  for (int k = 0; k < STATE; ++k) {
    state[k] = BACKWARD ? mirror * load(from + k * TILE) : load(from + k * TILE);
  }
}

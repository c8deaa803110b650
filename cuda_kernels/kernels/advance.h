// Runs the stored paths forward, from one snapshot to later ones.
#pragma once
#include "kernels/snapshots.h"

struct AdvanceArguments {
  Inputs inputs;
  Surfaces surfaces;
  Chunks chunks;
  Snapshot source;  // Not read if the paths start from today.
  Snapshot target;  // For `first_date`; each later date has the next snapshot.
  Index snapshot_length;
  int stream;
  int origin;
  int first_date;
  int last_date;
  Sampler sampler;
};

KERNEL(advance, AdvanceArguments) {
  const Paths paths(args.inputs, block.member);
  for_each_draw(
      args.chunks, block.item, LAMBDA(Index draw) {
        Lane state[SIDES][STATE];
        UNROLL_ON_DEVICE
        for (int side = 0; side < SIDES; ++side) {
          args.origin < 0 ? paths.start(state[side])
                          : restore(args.source, block.member, draw, side, state[side]);
        }
        Carry earlier[SIDES];
        if (CARRY && GRIDS > 1 && args.origin >= 0) {
          for (int side = 0; side < SIDES; ++side)
            earlier[side] =
                load_carry(stored(args.source, block.member, draw, side) + STATE * TILE);
        }
        StepDraws draws(paths.counter(args.stream, draw));
        for (int origin = args.origin; origin < args.last_date;) {
          // Only the last dates before one that is kept need their hedges.
          const int skipped = args.first_date - (HEDGED ? GRIDS : 0);
          const int date = origin < skipped ? skipped : origin + 1;
          Hedger<SIDES> hedger{paths, args.surfaces};
          paths.advance<SIDES>(origin, date, draws, state, args.sampler,
                               origin < skipped ? nullptr : &hedger);
          origin = date;
          UNROLL_ON_DEVICE
          for (int side = 0; side < SIDES; ++side) {
            const Carry last = hedger.carry[side], both = earlier[side].then(last);
            earlier[side] = last;
            if (date < args.first_date) continue;
            Real* to = stored(args.target, block.member, draw, side) +
                       (date - args.first_date) * args.snapshot_length;
            for_each<STATE>(LAMBDA(int k) { store(to + k * TILE, state[side][k]); });
            if (CARRY) store_carry(to + STATE * TILE, last);
            if (CARRY && GRIDS > 1) store_carry(to + (STATE + CARRY) * TILE, both);
          }
        }
      });
}

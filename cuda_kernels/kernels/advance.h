// Runs the stored paths forward, from one snapshot to later ones.
#pragma once
#include "kernels/snapshots.h"

struct AdvanceArguments {
  Inputs inputs;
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
        StepDraws draws(paths.counter(args.stream, draw));
        for (int origin = args.origin, date = args.first_date; date <= args.last_date;
             origin = date++) {
          paths.advance<SIDES>(origin, date, draws, state, args.sampler);
          UNROLL_ON_DEVICE
          for (int side = 0; side < SIDES; ++side) {
            Real* to = stored(args.target, block.member, draw, side) +
                       (date - args.first_date) * args.snapshot_length;
            for_each<STATE>(LAMBDA(int k) { store(to + k * TILE, state[side][k]); });
          }
        }
      });
}

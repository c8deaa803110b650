// Runs the stored paths forward, from one snapshot to another.
#pragma once
#include "kernels/paths.h"

KERNEL(advance) {
  const Paths paths(job, block.member);
  for_each_draw(
      job, block, LAMBDA(Index draw) {
        Lane state[SIDES][STATE];
        UNROLL_ON_DEVICE
        for (int side = 0; side < SIDES; ++side) {
          job.source < 0 ? paths.start(state[side])
                         : paths.restore(job.source, draw, side, state[side]);
        }
        StepDraws draws(paths.counter(job.stream, draw));
        paths.advance<SIDES, Sampler>(job.origin, job.date, draws, state);
        UNROLL_ON_DEVICE
        for (int side = 0; side < SIDES; ++side) {
          Real* to = paths.stored(job.slot, draw, side);
          for (int k = 0; k < STATE; ++k) store(to + k * TILE, state[side][k]);
        }
      });
}

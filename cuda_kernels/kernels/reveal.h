// Hands out the market that the stored paths show: `size` numbers, the spots and then the factors.
#pragma once
#include "kernels/paths.h"

KERNEL(reveal) {
  const Paths paths(job, block.member);
  for_each_draw(
      job, block, LAMBDA(Index draw) {
        for (int side = 0; side < SIDES; ++side) {
          Lane state[STATE];
          Observation seen;
          paths.restore(job.slot, draw, side, state);
          paths.show(job.date, state, seen);
          for (int k = 0; k < job.size; ++k) {
            constexpr int ASSETS = Model::Market::ASSETS;
            const Lane shown = k < ASSETS ? seen.market.spot[k] : seen.market.factor[k - ASSETS];
            store(job.revealed + (k * SIDES + side) * job.padded_draws + draw, shown);
          }
        }
      });
}

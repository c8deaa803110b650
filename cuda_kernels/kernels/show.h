// Hands out the market that the stored paths show: the spots, and then the factors.
#pragma once
#include "kernels/bridge.h"

struct ShowArguments {
  Inputs inputs;
  Position position;
  Chunks chunks;
  Buffer<Real> shown;  // [variable][side][draw]
  int variables;
};

KERNEL(show_paths, ShowArguments) {
  constexpr int ASSETS = Model::Market::ASSETS;
  const Paths paths(args.inputs, block.member);
  const auto show = LAMBDA(Index draw, int side) {
    Lane state[STATE];
    Observation seen;
    restore(args.position.snapshot, block.member, draw, side, state);
    paths.show(args.position.date, state, seen);
    for (int k = 0; k < args.variables; ++k) {
      const Lane shown = k < ASSETS ? seen.market.spot[k] : seen.market.factor[k - ASSETS];
      store(args.shown.of(block.member) + (k * SIDES + side) * args.chunks.draws + draw, shown);
    }
  };
  for_each_group(
      args.chunks, block.item, LAMBDA(Index group) {
        bridge_to(paths, args.position, args.position.date, group);
        for_each_path(group, show);
      });
}

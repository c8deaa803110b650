// Values the fitted rule on fresh paths.
#pragma once
#include "kernels/stopping.h"
#include "kernels/totals.h"

struct FollowArguments {
  Inputs inputs;
  Rule rule;
  Chunks chunks;
  Deposit deposit;
  Buffer<Real> stops;  // [tile][side][TILE]: each path's date of exercise, unless it has no room.
  int market;
  int deciding_market;
};

INLINE Index stop_of(Key draw, int side) {
  return (draw / TILE * SIDES + side) * TILE + draw % TILE;
}

KERNEL(follow, FollowArguments) {
  const Paths paths(args.inputs, block.member, args.market);
  const RuledPaths decider(args.inputs, args.rule, block.member, args.deciding_market);
  for_each_draw(
      args.chunks, block.item, LAMBDA(Index draw) {
        Lane state[SIDES][STATE];
        Outcome outcome;
        UNROLL_ON_DEVICE
        for (int side = 0; side < SIDES; ++side) paths.start(state[side]);
        follow_rule(paths, decider, -1, paths.counter(FRESH, draw), state, outcome);
        deposit(args.deposit, block.member, draw, outcome.cash);
        if (args.stops.stride == 0) return;
        UNROLL
        for (int side = 0; side < SIDES; ++side)
          store(args.stops.of(block.member) + stop_of(draw, side), outcome.date[side]);
      });
}

struct CountArguments {
  Buffer<const Real> stops;
  Chunks chunks;
  Buffer<double> partials;  // [date][chunk]
  Buffer<double> stopped;   // [date]
};

// One block counts the paths of one chunk that exercised at one date.
KERNEL(count_stops, CountArguments) {
  const Real *stops = args.stops.of(block.member), date = block.item / args.chunks.count;
  int own = 0;
  for_each_draw<1>(
      args.chunks, block.item % args.chunks.count, LAMBDA(Index draw) {
        for (int side = 0; side < SIDES; ++side) own += stops[stop_of(draw, side)] == date;
      });
  const double count = team_sum(own);
  if (thread_rank() == 0) args.partials.of(block.member)[block.item] = count;
}

// One block takes one date.
KERNEL(add_stops, CountArguments) {
  const int chunks = args.chunks.count;
  const double count =
      sum_of_chunks(args.partials.of(block.member) + Index(block.item) * chunks, chunks, 1);
  if (thread_rank() == 0) args.stopped.of(block.member)[block.item] = count;
}

// Adds up what fresh paths are paid at each point, and how they end there.
#pragma once
#include "scripts/walk.h"

// Of each point: a draw's cash, its square, and then each ending's share of a draw.
constexpr int TALLIES = 2 + Claim::ENDINGS;

struct TallyArguments {
  Inputs inputs;
  Sheets sheets;
  Chunks chunks;
  Buffer<double> partials;  // [chunk][point][TALLIES]
  Buffer<double> tallies;
  int length;
};

// Every thread stays to the end, as each point's sums take them all.
KERNEL(tally_script, TallyArguments) {
  const Paths paths(args.inputs, block.member);
  const Walker first = first_walker(paths, args.sheets, 0);
  double* sums = args.partials.of(block.member) + Index(block.item) * args.length;
  for (int k = thread_rank(); k < args.length; k += team_size()) sums[k] = 0;
  team_sync();
  for (int at = thread_rank() * LANES; at < args.chunks.length; at += team_size() * LANES) {
    const Index draw = Index(block.item) * args.chunks.length + at;
    const Mask real = first_lanes(args.chunks.draws - draw);
    Walker walker[SIDES];
    Lane earlier[SIDES];
    for (int side = 0; side < SIDES; ++side) walker[side] = first, earlier[side] = 0;
    const auto note = LAMBDA(int point) {
      if (paths.claim.at(point)[BUSY] == 0) return;
      for (int k = 0; k < TALLIES; ++k) {
        Lane own = 0;
        for (int side = 0; side < SIDES; ++side) {
          const Lane ended = indicator(walker[side].ending - earlier[side] == Lane(k - 1));
          own += Real(1. / SIDES) * (k < 2 ? walker[side].cash : ended);
        }
        double sum = 0;
        for_each_lane(select(real, own, 0), [&](double x) { sum += k == 1 ? x * x : x; });
        sum = team_sum(sum);
        if (thread_rank() == 0) sums[point * TALLIES + k] += sum;
      }
      for (int side = 0; side < SIDES; ++side) earlier[side] = walker[side].ending;
    };
    note(0);
    StepDraws draws(paths.counter(FRESH, draw));
    for (int period = 0; period < args.inputs.dates; ++period) {
      walk<SIDES, false>(paths, period, best_after(paths, args.sheets, period, 0), Pseudo{}, draws,
                         walker, note);
    }
  }
}

// One block takes one point.
KERNEL(add_tallies, TallyArguments) {
  for (int k = block.item * TALLIES; k < (block.item + 1) * TALLIES; ++k) {
    const double sum =
        sum_of_chunks(args.partials.of(block.member) + k, args.chunks.count, args.length);
    if (thread_rank() == 0) args.tallies.of(block.member)[k] = sum / args.chunks.draws;
  }
}

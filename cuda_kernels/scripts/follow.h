// Values a script on fresh paths, which follow its learned sheets and are hedged by them.
#pragma once
#include "kernels/totals.h"
#include "scripts/walk.h"

struct ScriptArguments {
  Inputs inputs;
  Sheets sheets;
  Chunks chunks;
  Deposit deposit;
  Sampler sampler;
  int market;
  int grid;
};

KERNEL(follow_script, ScriptArguments) {
  const Paths paths(args.inputs, block.member, args.market);
  const Walker first = first_walker(paths, args.sheets, args.grid);
  for_each_draw(
      args.chunks, block.item, LAMBDA(Index draw) {
        Walker walker[SIDES];
        Lane net[SIDES];
        for (int side = 0; side < SIDES; ++side) walker[side] = first, net[side] = 0;
        StepDraws draws(paths.counter(PRICING, draw));
        for (int period = 0; period < args.inputs.dates; ++period) {
          if (!any(walker[0].alive() | walker[SIDES - 1].alive())) break;
          const int opening = paths.point(period - 1);
          const bool located = period > 0 && paths.claim.at(opening)[CHOOSING] > args.grid;
          const Page page = page_of(args.sheets, block.member, period, args.grid);
          UNROLL_ON_DEVICE
          for (int side = 0; side < SIDES * SCRIPT_HEDGED; ++side)
            walker[side].open_period(paths, opening, page, located);
          walk<SIDES, SCRIPT_HEDGED>(paths, period,
                                     best_after(paths, args.sheets, period, args.grid),
                                     args.sampler, draws, walker, [](int) {});
          UNROLL_ON_DEVICE
          for (int side = 0; side < SIDES * SCRIPT_HEDGED; ++side)
            net[side] -= paths.claim.at(opening)[DISCOUNT] * walker[side].hedge(page);
        }
        UNROLL
        for (int side = 0; side < SIDES; ++side) {
          const Lane value = walker[side].value;
          if (any(value != value)) *args.inputs.undefined_payoff.of(block.member) = 1;
          net[side] += value;
        }
        deposit(args.deposit, block.member, draw, net);
      });
}

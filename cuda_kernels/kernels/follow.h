// Values the fitted rule on fresh paths.
#pragma once
#include "kernels/stopping.h"

// Leaves each path's cash flow for `bank`, and its date in the gain's column for `census`.
KERNEL(follow) {
  const Paths paths(job, block.member, job.variant), judge(job, block.member, job.judge);
  for_each_draw(
      job, block, LAMBDA(Index draw) {
        if (draw >= job.count) return;
        Lane state[SIDES][STATE];
        Outcome outcome[SIDES];
        UNROLL_ON_DEVICE
        for (int side = 0; side < SIDES; ++side) paths.start(state[side]);
        follow_rule(paths, judge, -1, paths.counter(FRESH, draw), state, outcome);
        UNROLL
        for (int side = 0; side < SIDES; ++side) {
          Real* path = paths.path(draw, side);
          store(path + column::cash, outcome[side].cash);
          store(path + column::gain, outcome[side].date);
          if (OFFSET) store(path + column::offset, 0);
        }
      });
}

// One block counts the paths that exercised at one date.
KERNEL(census) {
  const Paths paths(job, block.member);
  double count = 0;
  for (Index draw = thread_rank(); draw < job.draws; draw += team_size()) {
    for (int side = 0; side < SIDES; ++side)
      count += paths.path(draw, side)[column::gain] == block.item;
  }
  count = team_sum(count);
  if (thread_rank() == 0) report_of(job, block.member, block.item)[report::stopped] = count;
}

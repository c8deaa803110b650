// Andersen and Broadie's duality gap. A block takes one outer path: every lane runs it alike, and
// they part only for the inner paths. See following.py.
#pragma once
#include "kernels/stopping.h"

// The mean cash flow of the inner paths that follow the rule from a date.
INLINE double continuation_of(const Paths& paths, int outer, int date, const Lane* from) {
  const int count = paths.job.inner_draws;
  double sum = 0;
  for (int k = thread_rank() * LANES; k < count; k += team_size() * LANES) {
    Lane state[SIDES][STATE];
    Outcome outcome[SIDES];
    UNROLL_ON_DEVICE
    for (int side = 0; side < SIDES; ++side) {
      for (int i = 0; i < STATE; ++i) state[side][i] = from[i];
    }
    follow_rule(paths, paths, date, paths.counter(INNER, Index(outer) * count + k, date + 1), state,
                outcome);
    UNROLL
    for (int side = 0; side < SIDES; ++side)
      for_each_lane(outcome[side].cash, [&](double x) { sum += x; });
  }
  return team_sum(sum) / (SIDES * count);
}

KERNEL(dual) {
  const Paths paths(job, block.member);
  Counter counter = paths.counter(OUTER, block.item);
  counter.draw = Word(unsigned(block.item));
  StepDraws draws(counter);
  Lane state[1][STATE];
  paths.start(state[0]);
  double gap = 0, forgone = 0;
  for (int date = 0; date < job.dates - 1; ++date) {
    paths.advance<1>(date - 1, date, draws, state);
    Observation seen;
    paths.observe(date, state[0], seen);
    if (!any(seen.exercisable(paths.european_step(date)))) continue;
    paths.standardise(date, seen.feature);
    const bool stop = any(stops(paths, date, seen));
    const double proceeds = first_lane(seen.proceeds(paths.beta));
    const double excess = proceeds - continuation_of(paths, block.item, date, state[0]);
    gap = max(gap, (stop ? 0 : excess) - forgone);
    forgone += stop ? excess : 0 * excess;
  }
  // Adding 0 · forgone keeps an overflow from passing for a gap.
  if (thread_rank() == 0)
    total_of(job, block.member, 0)[block.item] = max(gap, -forgone) + 0 * forgone;
}

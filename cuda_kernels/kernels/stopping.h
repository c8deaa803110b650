// Paths that run forward under the fitted rule, with nothing stored.
#pragma once
#include "kernels/rule.h"

struct Outcome {
  Lane cash;  // Net of the control.
  Lane date;  // The number of dates, for a path that never exercises.
};

// Runs mirror images on from a date, until each has stopped. `judge` decides where, and may
// differ from `paths`, which move and pay, in a bumped market.
INLINE void follow_rule(const Paths& paths, const Paths& judge, int origin, const Counter& counter,
                        Lane (*state)[STATE], Outcome* outcome) {
  const int last = paths.job.dates - 1, stride = paths.job.grid + 1;
  StepDraws draws(counter);
  Mask alive[SIDES];
  UNROLL
  for (int side = 0; side < SIDES; ++side)
    alive[side] = true, outcome[side] = {Lane(0), Lane(last + 1)};
  for (int date = origin + 1 + (last - origin - 1) % stride; date <= last; date += stride) {
    paths.advance<SIDES>(origin, date, draws, state);
    origin = date;
    UNROLL_ON_DEVICE
    for (int side = 0; side < SIDES; ++side) {
      Observation seen;
      paths.show(date, state[side], seen);
      judge.quote(date, state[side], seen);
      const Mask in_the_money = seen.quote.value > Lane(0);
      if (!any(alive[side] & (Mask(ACCRUES || date == last) | in_the_money))) continue;
      judge.complete(date, state[side], seen);
      judge.standardise(date, seen.feature);
      const Mask stop = date == last ? alive[side] : alive[side] & stops(judge, date, seen);
      if (!any(stop)) continue;
      if (judge.own != paths.own) {
        paths.quote(date, state[side], seen);
        paths.complete(date, state[side], seen);
      }
      const Mask exercise = date == last ? stop & in_the_money & Mask(!ACCRUES) : stop;
      const Lane proceeds = EXACT_CONTROL && date == last ? Lane(0) : seen.proceeds(paths.beta);
      outcome[side].cash = select(stop, proceeds, outcome[side].cash);
      outcome[side].date = select(exercise, Lane(date), outcome[side].date);
      alive[side] = alive[side] & !stop;
    }
    if (!any(alive[0] | alive[SIDES - 1])) return;
  }
}

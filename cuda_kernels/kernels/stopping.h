// Paths that run forward under the fitted rule, with nothing stored.
#pragma once
#include "kernels/rule.h"

struct Outcome {
  Lane cash[SIDES];  // Net of the control.
  Lane date[SIDES];  // The number of dates, for a path that never exercises.
};

// Runs mirror images on from a date, until each has stopped. `decider` says where, and may
// differ from `paths`, which move and pay, in a bumped market.
INLINE void follow_rule(const Paths& paths, const RuledPaths& decider, int origin,
                        const Counter& counter, Lane (*state)[STATE], Outcome& outcome) {
  const int last = paths.inputs.dates - 1, stride = decider.rule.stride;
  StepDraws draws(counter);
  Mask alive[SIDES];
  Hedger<SIDES> hedger{paths, decider.rule.surfaces};
  UNROLL
  for (int side = 0; side < SIDES; ++side)
    alive[side] = true, outcome.cash[side] = 0, outcome.date[side] = last + 1;
  for (int date = origin + 1 + (last - origin - 1) % stride; date <= last; date += stride) {
    paths.advance<SIDES>(origin, date, draws, state, Pseudo{}, &hedger);
    origin = date;
    UNROLL_ON_DEVICE
    for (int side = 0; side < SIDES; ++side) {
      Observation seen;
      paths.show(date, state[side], seen);
      decider.quote(date, state[side], seen);
      const Mask in_the_money = seen.quote.value > Lane(0);
      if (!any(alive[side] & (Mask(ACCRUES || date == last) | in_the_money))) continue;
      decider.complete(date, state[side], seen);
      Mask stop = alive[side];
      if (date < last) stop = stop & decider.judge(date, state[side], seen);
      if (!any(stop)) continue;
      if (decider.numbers != paths.numbers) {
        paths.quote(date, state[side], seen);
        paths.complete(date, state[side], seen);
      }
      const Mask exercise = date == last ? stop & in_the_money & Mask(!ACCRUES) : stop;
      const Lane proceeds = EXACT_CONTROL && date == last ? Lane(0) : seen.proceeds(decider.beta);
      const Lane cash = HEDGED ? hedger.carry[side].back(proceeds) : proceeds;
      outcome.cash[side] = select(stop, cash, outcome.cash[side]);
      outcome.date[side] = select(exercise, Lane(date), outcome.date[side]);
      alive[side] = alive[side] & !stop;
    }
    if (!any(alive[0] | alive[SIDES - 1])) return;
  }
}

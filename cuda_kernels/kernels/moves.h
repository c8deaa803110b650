// The moves of a contract with one mode: exercise, which pays the gain and ends it, or hold.
// Nothing else in the sweep knows what the moves are.
#pragma once
#include "kernels/columns.h"

// As in simulation/stages.py.
enum Decision { FITTED, LEAVE_ONE_OUT, VALUE };

// Records what exercise would pay at a new date. The cash flow is kept as the regression's target.
INLINE void record_moves(const RuledPaths& paths, int date, const Observation& seen, Mask real,
                         Real* path) {
  const Lane offset = seen.offset(paths.beta), gain = seen.proceeds(paths.beta) + offset;
  if (date == paths.inputs.dates - 1) {
    store(path + column::cash, EXACT_CONTROL ? Lane(0) : gain);
  } else if (paths.european_step(date)) {
    store(path + column::cash, max(seen.quote.value, seen.control));
  } else if (OFFSET) {
    store(path + column::cash, load(path + column::cash) + (offset - load(path + column::offset)));
  }
  if (OFFSET) store(path + column::offset, offset);

  const Lane idle =
      select(seen.quote.value > Lane(0), Lane(HELD), Lane(ALL_PATHS ? IDLE : EXCLUDED));
  store(path + column::gain, select(real, select(seen.exercisable(false), gain, idle), EXCLUDED));
}

// Where a path's gain beats its continuation value C. Left out, C becomes
// cash + (C − cash) / (1 − leverage), which is compared here without dividing.
INLINE Mask exercises(const Fit& fit, int member, int decision, const Real* path, const Lane* row,
                      Lane continuation) {
  const Lane cash = load(path + column::cash), gain = load(path + column::gain);
  if (decision != LEAVE_ONE_OUT) return (gain > continuation) & (gain > Lane(HELD));
  const Lane slack = Real(1) - leverage_of(fit, member, path, row);
  return ((gain - cash) * slack > continuation - cash) & (slack > Lane(LEAST_SLACK)) &
         (gain > Lane(HELD));
}

INLINE void choose_move(const Fit& fit, int member, int decision, Real* path) {
  Lane row[REGRESSORS + 1];
  load_row(path + column::features, row);
  const Lane continuation = continuation_of(fit, member, row);
  const Mask exercise = exercises(fit, member, decision, path, row, continuation);
  const Lane held = ALL_PATHS && decision == VALUE ? continuation : load(path + column::cash);
  store(path + column::cash, select(exercise, load(path + column::gain), held));
}

INLINE Lane cash_flow(const Real* path) {
  return OFFSET ? load(path + column::cash) - load(path + column::offset)
                : load(path + column::cash);
}

INLINE void carry_back(const Carry& carry, Real* path) {
  store(path + column::cash, carry.back(cash_flow(path)));
  store(path + column::offset, 0);
}

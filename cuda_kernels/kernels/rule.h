// The fitted exercise rule, as stored paths and fresh ones apply it.
#pragma once
#include "kernels/paths.h"
#include "kernels/sums.h"

// The gain of a path that may not exercise; that is out of the money too; and that is also outside
// the regression.
constexpr Real HELD = -HUGE_REAL, IDLE = -2 * HUGE_REAL, EXCLUDED = -3 * HUGE_REAL;

template <int N>
INLINE Lane combine(const Real* coefficient, const Lane* row, int count = N) {
  Lane sum = 0;
  for_regressors<N>(count, LAMBDA(int k) { sum += coefficient[k] * row[k]; });
  return sum;
}

INLINE void load_features(const Real* columns, Lane* feature) {
  for (int f = 0; f < FEATURES; ++f) feature[f] = load(columns + f * TILE);
}

INLINE void load_row(const Real* columns, Lane* row) {
  Lane feature[room_for(FEATURES)];
  load_features(columns, feature);
  expand(feature, row);
}

INLINE Mask included(const Real* path) { return load(path + column::gain) > Lane(EXCLUDED); }

// Where a path's row lies in the design tiles.
INLINE Index row_of(Index draw, int side) {
  return (draw / TILE * SIDES + side) * TILE + draw % TILE;
}

// The whitener is triangular, except under constraints. A wide basis takes its rows in pairs, which
// halves the loads.
INLINE Lane leverage_of(const Job& job, int member, const Real* path, const Lane* row) {
  const Real* whitener = job.whitener + Index(member) * (REGRESSORS * REGRESSORS);
  Lane sum = 0;
  if constexpr (REGRESSORS <= UNROLLED || CONSTRAINED) {
    for_regressors<REGRESSORS>(
        REGRESSORS, LAMBDA(int i) {
          const Lane whitened =
              combine<REGRESSORS>(whitener + i * REGRESSORS, row, CONSTRAINED ? REGRESSORS : i + 1);
          sum += whitened * whitened;
        });
  } else {
    if (REGRESSORS % 2) sum = whitener[0] * whitener[0];
    for (int i = REGRESSORS % 2; i < REGRESSORS; i += 2) {
      const Real *upper = whitener + i * REGRESSORS, *lower = upper + REGRESSORS;
      Lane first = 0, second = 0;
      for (int k = 0; k < i + 2; ++k) first += upper[k] * row[k], second += lower[k] * row[k];
      sum += first * first + second * second;
    }
  }
  return WEIGHTS ? load(path + column::weight) * sum : sum;
}

// Where a stored path's gain beats its continuation value C. Left out, C becomes
// cash + (C − cash) / (1 − leverage), which is compared here without dividing.
INLINE Mask exercises(const Job& job, int member, const Real* path, const Lane* row,
                      Lane continuation) {
  const Lane cash = load(path + column::cash), gain = load(path + column::gain);
  if (job.decision != LEAVE_ONE_OUT) return (gain > continuation) & (gain > Lane(HELD));
  const Lane slack = Real(1) - leverage_of(job, member, path, row);
  return ((gain - cash) * slack > continuation - cash) & (slack > Lane(LEAST_SLACK)) &
         (gain > Lane(HELD));
}

// Where a fresh path stops, at a date before the last. Its features are standardised.
INLINE Mask stops(const Paths& paths, int date, const Observation& seen) {
  if (paths.european_step(date)) return seen.exercisable(true);
  Lane row[REGRESSORS + 1];
  expand(seen.feature, row);
  const Lane continuation = combine<REGRESSORS>(rule_at(paths.job, paths.member, date), row);
  return seen.exercisable(false) &
         (seen.proceeds(paths.beta) + seen.offset(paths.beta) > continuation);
}

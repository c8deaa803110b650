// The fitted exercise rule, as a path that runs forward applies it.
#pragma once
#include "fit.h"
#include "kernels/sums.h"
#include "surfaces/guide.h"

template <int N>
INLINE Lane combine(const Real* coefficient, const Lane* row, int count = N) {
  Lane sum = 0;
  for_regressors<N>(count, LAMBDA(int k) { sum += coefficient[k] * row[k]; });
  return sum;
}

INLINE Real* scaling_at(const Rule& rule, int member, int date) {
  return rule.scaling.of(member) + date * (2 * FEATURES);
}

// Paths with the rule that they are judged by.
struct RuledPaths : Paths {
  const Rule& rule;
  Real beta;

  INLINE RuledPaths(const Inputs& inputs, const Rule& rule, int member, int market = 0)
      : Paths(inputs, member, market), rule(rule), beta(*rule.control_coefficient.of(member)) {}

  // Whether the continuation value at a date is the European value itself.
  INLINE bool european_step(int date) const {
    return EUROPEAN_LAST_STEP && date == inputs.dates - 1 - rule.stride;
  }

  // At a date before the last.
  template <class Model = ::Model>
  INLINE void consult(int date, const Lane* state, Observation& seen) const {
    if constexpr (GRIDS > 0) {
      const Guide<Model> guide{*this, rule.surfaces};
      seen.surface = guide.value(rule.stride / 2, point(date), seen.market, state);
    }
  }

  // Martingales stay as they are, so that they remain martingales.
  INLINE void standardise(int date, Lane* feature) const {
    const Real* scale = scaling_at(rule, member, date);
    for (int f = 0; f < FEATURES; ++f) {
      if (is_martingale(f)) continue;
      feature[f] =
          clamp((feature[f] - scale[2 * f]) * scale[2 * f + 1], -FEATURE_LIMIT, FEATURE_LIMIT);
    }
  }

  // Where a path stops, at a date before the last. Its features are standardised.
  INLINE Mask stops(int date, const Observation& seen) const {
    if (european_step(date)) return seen.exercisable(true);
    Lane row[REGRESSORS + 1];
    expand(seen.feature, row);
    const Lane continuation = combine<REGRESSORS>(coefficients_at(rule, member, date), row);
    return seen.exercisable(false) & (seen.proceeds(beta) + seen.offset(beta) > continuation);
  }

  // The same for a path that has just been observed.
  INLINE Mask judge(int date, const Lane* state, Observation& seen) const {
    consult(date, state, seen);
    standardise(date, seen.feature);
    return stops(date, seen);
  }
};

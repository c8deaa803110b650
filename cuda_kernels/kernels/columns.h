// What the induction keeps of each path, as [tile][side][column][TILE]. layout.py names the
// columns.
#pragma once
#include "kernels/rule.h"

// The gain of a path that may not exercise; that is out of the money too; and that is also outside
// the regression.
constexpr Real HELD = -LARGEST_REAL / 4, IDLE = 2 * HELD, EXCLUDED = 3 * HELD;

INLINE Real* path_of(const Buffer<Real>& columns, int member, Key draw, int side) {
  return columns.of(member) + (draw / TILE * SIDES + side) * (COLUMNS * TILE) + draw % TILE;
}

INLINE Mask in_the_money(const Real* path) { return load(path + column::gain) > Lane(IDLE); }
INLINE Mask included(const Real* path) { return load(path + column::gain) > Lane(EXCLUDED); }

INLINE void load_features(const Real* columns, Lane* feature) {
  for (int f = 0; f < FEATURES; ++f) feature[f] = load(columns + f * TILE);
}

INLINE void load_row(const Real* columns, Lane* row) {
  Lane feature[room_for(FEATURES)];
  load_features(columns, feature);
  expand(feature, row);
}

INLINE Lane continuation_of(const Fit& fit, int member, const Lane* row) {
  return combine<REGRESSORS>(coefficients_at(fit.rule, member, fit.date), row);
}

// The whitener is triangular, except under constraints. A wide basis takes its rows in pairs, which
// halves the loads.
INLINE Lane leverage_of(const Fit& fit, int member, const Real* path, const Lane* row) {
  const Real* whitener = fit.whitener.of(member);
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

// The fitted exercise rule, and what one date's regression leaves for the kernels after it.
#pragma once
#include "surfaces/surfaces.h"

// On every `stride`th date from the last.
struct Rule {
  Buffer<Real> coefficients;  // [date][regressor]: of the continuation value.
  Buffer<Real> scaling;       // [date][feature][centre, 1 / spread]
  Buffer<double> control_coefficient;
  Surfaces surfaces;
  int regressors;
  int stride;
};

INLINE Real* coefficients_at(const Rule& rule, int member, int date) {
  return rule.coefficients.of(member) + date * rule.regressors;
}

struct Fit {
  Rule rule;
  Buffer<Real> whitener;  // [regressor][regressor]: L⁻¹, by rows, where L Lᵀ = Xᵀ W X.
  Buffer<double> sample;  // See below.
  Buffer<double> overflow;
  int date;
};

// The paths in the regression, their mean target, and 1 / its root mean square.
enum Sample { SAMPLE_SIZE, TARGET_MEAN, TARGET_UNIT };

// With fewer than two paths there is no fit, and all hold.
INLINE bool is_fitted(const Fit& fit, int member) {
  return fit.sample.of(member)[SAMPLE_SIZE] > 1.5;
}

// No path would ever exercise against NaN, so the European value would pass for the price.
INLINE void write_coefficient(const Fit& fit, int member, int j, Real value) {
  coefficients_at(fit.rule, member, fit.date)[j] = value;
  if (!is_finite(value)) *fit.overflow.of(member) = 1;
}

// Turns a solution into a date's continuation value.
#pragma once
#include "solvers/solve.h"

struct PathCounts {
  Buffer<double> regressed;  // In all regressions so far.
  Buffer<double> sparse;     // In those too small for the basis.
};

INLINE void describe_sample(const Fit& fit, const PathCounts& counts, int member, const System& s) {
  if (thread_rank() == 0) {
    double *sample = fit.sample.of(member), count = s.sum(0, 0);
    *counts.regressed.of(member) += count;
    if (usable_regressors(count) < s.n) *counts.sparse.of(member) += count;
    if (!is_finite(s.sum(s.n, s.n))) *fit.overflow.of(member) = 1;
    sample[SAMPLE_SIZE] = count;
    sample[TARGET_MEAN] = count > 0 ? s.mean(s.n) : 0;
    sample[TARGET_UNIT] = s.sum(s.n, s.n) > 0 ? sqrt(count / s.sum(s.n, s.n)) : 0;
  }
  team_sync();
}

// The coefficients that the next sweep applies, and L⁻¹ for its leverages.
INLINE void write_rule(const Fit& fit, int member, const System& s) {
  const int n = s.n;
  Real* whitener = fit.whitener.of(member);
  for (int j = thread_rank(); j < n; j += team_size()) {
    write_coefficient(fit, member, j,
                      is_fitted(fit, member) ? s.coefficient(j)
                      : j == 0               ? HOLD
                                             : 0);
    for (int i = 0; i < j; ++i) whitener[i * n + j] = 0;
    for (int i = j; i < n; ++i) {
      double rest = i == j;
      for (int k = j; k < i; ++k) rest -= s.factor[i * n + k] * s.inverse[j * n + k];
      s.inverse[j * n + i] = rest / s.factor[i * n + i];
      whitener[i * n + j] = s.whitener(i, j);
      if (!is_finite(whitener[i * n + j])) *fit.overflow.of(member) = 1;
    }
  }
}

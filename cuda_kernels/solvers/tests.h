// The R² of a test's auxiliary regression.
#pragma once
#include "solvers/solve.h"

struct TestArguments {
  Equations equations;
  Fit fit;
  Buffer<double> explained;  // [date]
};

// It is 0 if the target is constant but for rounding.
INLINE double explained(const System& s, double ridge) {
  if (!(s.variance(s.n) > 1e4 * ridge * s.sum(s.n, s.n) / s.sum(0, 0))) return 0;
  double sum = 0;
  for (int j = 0; j < s.n; ++j) sum += s.coefficient(j) * s.sum(s.n, j);
  return min(max((sum / s.sum(0, 0) - s.mean(s.n) * s.mean(s.n)) / s.variance(s.n), 0.0), 1.0);
}

INLINE bool skipped(const TestArguments& args, int member) { return !is_fitted(args.fit, member); }

INLINE void use_solution(const TestArguments& args, int member, const System& s, double) {
  if (thread_rank() > 0) return;
  args.explained.of(member)[args.fit.date] = explained(s, args.equations.ridge);
}
SOLVER_KERNELS(fit_test, TestArguments)

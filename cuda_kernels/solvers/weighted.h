// The two regressions of weighted least squares: of the residuals' variance, and with its weights.
#pragma once
#include "solvers/continuation.h"
#include "solvers/rounds.h"

struct VarianceArguments {
  Equations equations;
  Fit fit;
  Round round;
  Buffer<Real> variance;  // [regressor]: its coefficients, relative to the mean.
  int logarithmic;
};

INLINE bool skipped(const VarianceArguments& args, int member) {
  return is_settled(args.fit, args.round, member);
}

INLINE void use_solution(const VarianceArguments& args, int member, const System& s, double) {
  const double mean = s.mean(s.n);
  for (int j = thread_rank(); j < s.n; j += team_size()) {
    const double relative = mean > 0 ? s.coefficient(j) / mean : double(j == 0);
    args.variance.of(member)[j] =
        args.logarithmic ? s.coefficient(j) - (j == 0 ? mean : 0) : relative;
  }
}
SOLVER_KERNELS(fit_variance, VarianceArguments)

struct WeightedArguments {
  Equations equations;
  Fit fit;
  Round round;
  Buffer<double> unsettled;  // How many fits had not converged in the last round.
  double tolerance;          // 0 unless the fit is iterated.
  int last_round;
};

INLINE bool skipped(const WeightedArguments& args, int member) {
  return is_settled(args.fit, args.round, member);
}

INLINE double sample_size(const WeightedArguments& args, int member, const System&) {
  return args.fit.sample.of(member)[SAMPLE_SIZE];
}

// Whether the weighted fit is within a tolerance of the one that it replaces.
INLINE bool converged(const System& s, const Real* before, double tolerance) {
  double change = 0;
  for (int i = 0; i < s.n; ++i) {
    for (int j = 0; j < s.n; ++j) {
      change += (s.coefficient(i) - before[i]) * s.sum(i, j) * (s.coefficient(j) - before[j]);
    }
  }
  return change <= tolerance * tolerance * s.sum(s.n, s.n);
}

INLINE void use_solution(const WeightedArguments& args, int member, const System& s, double) {
  if (thread_rank() == 0 && args.tolerance > 0) {
    const bool settled =
        converged(s, coefficients_at(args.fit.rule, member, args.fit.date), args.tolerance);
    *args.round.settled.of(member) = settled;
    *args.unsettled.of(member) += args.round.number == args.last_round && !settled;
  }
  team_sync();
  write_rule(args.fit, member, s);
}
SOLVER_KERNELS(fit_weighted, WeightedArguments)

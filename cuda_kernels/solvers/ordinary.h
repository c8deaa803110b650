// Ordinary least squares, and ridge regression.
#pragma once
#include "solvers/continuation.h"

struct OrdinaryArguments {
  Equations equations;
  Fit fit;
  PathCounts counts;
};

INLINE void use_solution(const OrdinaryArguments& args, int member, const System& s, double) {
  describe_sample(args.fit, args.counts, member, s);
  write_rule(args.fit, member, s);
}
SOLVER_KERNELS(fit_ordinary, OrdinaryArguments)

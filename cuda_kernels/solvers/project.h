// Regress-later: the expectation of a fit on the later date's martingales.
#pragma once
#include "fit.h"

struct ProjectArguments {
  Fit fit;
  Table growth;  // Each date: the logarithm of each regressor's growth.
};

KERNEL(project, ProjectArguments) {
  const Fit& fit = args.fit;
  const Parameters growth = parameters_of(args.growth, block.member);
  const Real *now = growth.at(fit.date), *later = growth.at(fit.date + fit.rule.stride);
  const Real* coefficient = coefficients_at(fit.rule, block.member, fit.date);
  for (int j = thread_rank(); j < fit.rule.regressors; j += team_size()) {
    write_coefficient(fit, block.member, j,
                      coefficient[j] * first_lane(exp(Lane(later[j] - now[j]))));
  }
}

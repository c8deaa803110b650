// Regress-later: the expectation of a fit on the later date's martingales. See guides.py.
#pragma once
#include "kernels/paths.h"

KERNEL(project) {
  const Parameters guide = Paths(job, block.member).part(GUIDE);
  const Real *now = guide.at(job.date), *later = guide.at(job.date + job.grid + 1);
  for (int j = thread_rank(); j < REGRESSORS; j += team_size()) {
    rule_at(job, block.member, job.date)[j] *= first_lane(exp(Lane(later[j] - now[j])));
  }
}

// Describes a date's regression, and tests its residuals for unequal variance.
#pragma once
#include "kernels/residuals.h"

// The squared residual, weighted if the test is of the weighted fit.
INLINE Lane tested(const Job& job, const Real* path, const Residual& residual) {
  return WEIGHTS && job.flag ? load(path + column::weight) * residual.square : residual.square;
}

KERNEL(sum_park) {
  sum_over_paths<PARK_REGRESSORS>(
      job, block, FILL {
        const Residual residual(job, block.member, path);
        park_row(paths, residual.feature, row);
        row[PARK_REGRESSORS] = log_square(tested(job, path, residual));
        return Lane(1);
      });
}

KERNEL(sum_white) {
  sum_over_paths<3>(
      job, block, FILL {
        const Residual residual(job, block.member, path);
        row[0] = 1, row[1] = residual.fitted, row[2] = residual.fitted * residual.fitted;
        row[3] = tested(job, path, residual);
        return Lane(1);
      });
}

KERNEL(sum_breusch_pagan) {
  sum_over_paths<REGRESSORS>(
      job, block, FILL {
        const Residual residual(job, block.member, path);
        expand(residual.feature, row);
        row[REGRESSORS] = tested(job, path, residual);
        return Lane(1);
      });
}

// One block takes one member.
KERNEL(inspect) {
  const Paths paths(job, block.member);
  const double* notes = notes_of(job, block.member);
  double money = 0, exercised = 0, largest = 0;
  for (Index draw = thread_rank() * LANES; draw < job.draws; draw += team_size() * LANES) {
    for (int side = 0; side < SIDES; ++side) {
      const Real* path = paths.path(draw, side);
      for_each_lane(indicator(load(path + column::gain) > Lane(IDLE)),
                    [&](double x) { money += x; });
      if (notes[COUNT] < 1.5) continue;
      Lane row[REGRESSORS + 1];
      load_row(path + column::features, row);
      const Lane continuation = combine<REGRESSORS>(rule_at(job, block.member, job.date), row);
      for_each_lane(indicator(exercises(job, block.member, path, row, continuation)),
                    [&](double x) { exercised += x; });
      for_each_lane(select(included(path), leverage_of(job, block.member, path, row), 0),
                    [&](double x) { largest = max(largest, x); });
    }
  }
  money = team_sum(money), exercised = team_sum(exercised), largest = team_max(largest);
  if (thread_rank() > 0) return;
  double* out = report_of(job, block.member, job.date);
  out[report::in_the_money] = money;
  out[report::regressed] = notes[COUNT];
  out[report::condition] = notes[CONDITION];
  out[report::largest_leverage] = largest;
  out[report::exercised] = exercised;
}

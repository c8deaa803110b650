// Describes a date's regression, and tests its residuals for unequal variance.
#pragma once
#include "kernels/moves.h"
#include "regressions/residuals.h"
#include "solvers/system.h"

struct ResidualArguments {
  Summation summation;
  Fit fit;
  Buffer<Real> columns;
  int weighted;  // Whether the test is of the weighted fit.
};

INLINE Lane tested(const ResidualArguments& args, const Real* path, const Residual& residual) {
  return WEIGHTS && args.weighted ? load(path + column::weight) * residual.square : residual.square;
}

KERNEL(sum_park, ResidualArguments) {
  sum_over_paths<PARK_REGRESSORS>(
      args, block, FILL {
        const Residual residual(args.fit, block.member, path);
        park_row(args.fit, block.member, residual.feature, row);
        row[PARK_REGRESSORS] = log_square(tested(args, path, residual));
        return Lane(1);
      });
}

KERNEL(sum_white, ResidualArguments) {
  sum_over_paths<3>(
      args, block, FILL {
        const Residual residual(args.fit, block.member, path);
        row[0] = 1, row[1] = residual.fitted, row[2] = residual.fitted * residual.fitted;
        row[3] = tested(args, path, residual);
        return Lane(1);
      });
}

KERNEL(sum_breusch_pagan, ResidualArguments) {
  sum_over_paths<REGRESSORS>(
      args, block, FILL {
        const Residual residual(args.fit, block.member, path);
        expand(residual.feature, row);
        row[REGRESSORS] = tested(args, path, residual);
        return Lane(1);
      });
}

struct InspectArguments {
  Fit fit;
  Buffer<Real> columns;
  Chunks chunks;
  Buffer<double> partials;  // [chunk][in the money, exercised, largest leverage]
  int decision;
};

KERNEL(inspect_paths, InspectArguments) {
  const Fit& fit = args.fit;
  double money = 0, exercised = 0, largest = 0;
  for_each_draw(
      args.chunks, block.item, LAMBDA(Index draw) {
        for (int side = 0; side < SIDES; ++side) {
          const Real* path = path_of(args.columns, block.member, draw, side);
          for_each_lane(indicator(in_the_money(path)), [&](double x) { money += x; });
          if (!is_fitted(fit, block.member)) continue;
          Lane row[REGRESSORS + 1];
          load_row(path + column::features, row);
          const Lane continuation = continuation_of(fit, block.member, row);
          for_each_lane(
              indicator(exercises(fit, block.member, args.decision, path, row, continuation)),
              [&](double x) { exercised += x; });
          for_each_lane(select(included(path), leverage_of(fit, block.member, path, row), 0),
                        [&](double x) { largest = max(largest, x); });
        }
      });
  money = team_sum(money), exercised = team_sum(exercised), largest = team_max(largest);
  double* out = args.partials.of(block.member) + 3 * block.item;
  if (thread_rank() == 0) out[0] = money, out[1] = exercised, out[2] = largest;
}

// The last five have an entry for each date.
struct DescribeArguments {
  Fit fit;
  Equations equations;
  Buffer<const double> partials;
  int chunks;
  Buffer<double> sample_size;
  Buffer<double> in_the_money;
  Buffer<double> exercised;
  Buffer<double> largest_leverage;
  Buffer<double> condition;
};

// Of the design with columns of unit length, in the Frobenius norm.
INLINE double condition_of(const System& s) {
  double used = 0, squares = 0;
  for (int j = thread_rank(); j < s.n; j += team_size()) {
    if (!(s.scale[j] > 0)) continue;
    used += 1;
    for (int i = j; i < s.n; ++i) squares += s.inverse[j * s.n + i] * s.inverse[j * s.n + i];
  }
  used = team_sum(used);
  return sqrt(used * team_sum(squares));
}

// One block takes one member, whose system must still be that of the fit.
KERNEL(describe_fit, DescribeArguments) {
  const int member = block.member, date = args.fit.date;
  const double* partials = args.partials.of(member);
  const double money = sum_of_chunks(partials, args.chunks, 3);
  const double exercised = sum_of_chunks(partials + 1, args.chunks, 3);
  double largest = 0;
  for (int k = thread_rank(); k < args.chunks; k += team_size())
    largest = max(largest, partials[3 * k + 2]);
  largest = team_max(largest);
  const double condition =
      is_fitted(args.fit, member) ? condition_of(System(args.equations, member)) : 0;
  if (thread_rank() > 0) return;
  args.sample_size.of(member)[date] = args.fit.sample.of(member)[SAMPLE_SIZE];
  args.in_the_money.of(member)[date] = money;
  args.exercised.of(member)[date] = exercised;
  args.largest_leverage.of(member)[date] = largest;
  args.condition.of(member)[date] = condition;
}

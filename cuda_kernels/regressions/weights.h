// Weights fitted to the residuals: Greene's, Park's and Harvey's.
#pragma once
#include "regressions/residuals.h"
#include "solvers/rounds.h"

struct WeightArguments {
  Summation summation;
  Fit fit;
  Buffer<Real> columns;
  Round round;
  Buffer<const Real> variance;  // As solvers/weighted.h leaves it.
};

// Harvey's and Greene's regressors are the first of the basis.
INLINE void variance_row(const Fit& fit, int member, const Lane* feature, Lane* row) {
  PARK_WEIGHTS ? park_row(fit, member, feature, row) : expand(feature, row);
}

KERNEL(sum_variance, WeightArguments) {
  if (is_settled(args.fit, args.round, block.member)) return;
  sum_over_paths<VARIANCE_REGRESSORS>(
      args, block, FILL {
        const Residual residual(args.fit, block.member, path);
        variance_row(args.fit, block.member, residual.feature, row);
        row[VARIANCE_REGRESSORS] = LOG_WEIGHTS ? log_square(residual.square) : residual.square;
        return Lane(1);
      });
}

KERNEL(sum_weighted, WeightArguments) {
  if (is_settled(args.fit, args.round, block.member)) return;
  sum_over_paths<REGRESSORS>(
      args, block, FILL {
        Lane feature[room_for(FEATURES)];
        load_features(path + column::features, feature);
        variance_row(args.fit, block.member, feature, row);
        const Lane fitted = combine<VARIANCE_REGRESSORS>(args.variance.of(block.member), row);
        const Lane weight = LOG_WEIGHTS
                                ? exp(-clamp(fitted, -LOG_VARIANCE_LIMIT, LOG_VARIANCE_LIMIT))
                                : Real(1) / max(fitted, Lane(VARIANCE_FLOOR));
        store(path + column::weight, weight);
        if (PARK_WEIGHTS) expand(feature, row);
        row[REGRESSORS] = load(path + column::cash);
        return weight;
      });
}

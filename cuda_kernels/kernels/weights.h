// Weights fitted to the residuals: Greene's, Park's and Harvey's.
#pragma once
#include "kernels/residuals.h"

// Harvey's and Greene's regressors are the first of the basis.
INLINE void variance_row(const Paths& paths, const Lane* feature, Lane* row) {
  PARK_WEIGHTS ? park_row(paths, feature, row) : expand(feature, row);
}

KERNEL(sum_variance) {
  if (notes_of(job, block.member)[SETTLED]) return;
  sum_over_paths<VARIANCE_REGRESSORS>(
      job, block, FILL {
        const Residual residual(job, block.member, path);
        variance_row(paths, residual.feature, row);
        row[VARIANCE_REGRESSORS] = LOG_WEIGHTS ? log_square(residual.square) : residual.square;
        return Lane(1);
      });
}

KERNEL(sum_weighted) {
  if (notes_of(job, block.member)[SETTLED]) return;
  sum_over_paths<REGRESSORS>(
      job, block, FILL {
        Lane feature[room_for(FEATURES)];
        load_features(path + column::features, feature);
        variance_row(paths, feature, row);
        const Lane fitted =
            combine<VARIANCE_REGRESSORS>(job.variance_rule + block.member * job.capacity, row);
        const Lane weight = LOG_WEIGHTS
                                ? exp(-clamp(fitted, -LOG_VARIANCE_LIMIT, LOG_VARIANCE_LIMIT))
                                : Real(1) / max(fitted, Lane(VARIANCE_FLOOR));
        store(path + column::weight, weight);
        if (PARK_WEIGHTS) expand(feature, row);
        row[REGRESSORS] = load(path + column::cash);
        return weight;
      });
}

// What the regressions of squared residuals share. See variances.py.
#pragma once
#include "kernels/columns.h"

// A stored path beside the fit at its date. Amounts are in units of the target's root mean square.
struct Residual {
  Lane feature[room_for(FEATURES)], row[REGRESSORS + 1], fitted, square;

  INLINE Residual(const Fit& fit, int member, const Real* path) {
    const double* sample = fit.sample.of(member);
    load_features(path + column::features, feature);
    expand(feature, row);
    fitted = continuation_of(fit, member, row);
    const Lane error = (load(path + column::cash) - fitted) * Real(sample[TARGET_UNIT]);
    square = error * error;
    fitted = (fitted - Real(sample[TARGET_MEAN])) * Real(sample[TARGET_UNIT]);
  }
};

INLINE Lane log_square(Lane square) { return log(max(square, Lane(RESIDUAL_FLOOR))); }

// A constant, and the logarithm of each feature of the state, up to a constant.
INLINE void park_row(const Fit& fit, int member, const Lane* feature, Lane* row) {
  const Real* scale = scaling_at(fit.rule, member, fit.date);
  row[0] = 1;
  for (int f = 0; f < PARK_REGRESSORS - 1; ++f) {
    const Real centre = scale[2 * f] * scale[2 * f + 1], unit = 1 / max(abs(double(centre)), 1.0);
    row[1 + f] =
        is_logarithm(f) ? feature[f] : log(max(abs(feature[f] + centre) * unit, Lane(1e-6)));
  }
}

// Sums a regression over the block's paths. The arguments hold `summation` and `columns`. `fill`
// writes a path's N regressors and its target, and returns its weight.
template <int N, class Arguments, class Fill>
INLINE void sum_over_paths(const Arguments& args, Block block, Fill fill) {
  Sums<N> sums(args.summation, block);
  for_each_draw(
      args.summation.chunks, chunk_of(args.summation, block), LAMBDA(Index draw) {
        for (int side = 0; side < SIDES; ++side) {
          Real* path = path_of(args.columns, block.member, draw, side);
          Lane row[(N > REGRESSORS ? N : REGRESSORS) + 1];
          const Lane weight = fill(draw, side, path, row);
          for_regressors<N>(N + 1, LAMBDA(int k) { row[k] = select(included(path), row[k], 0); });
          sums.add(row, select(included(path), weight, 0), draw, side);
        }
      });
  sums.finish(args.summation, block);
}

#define FILL LAMBDA(Index draw, int side, Real* path, Lane* row)

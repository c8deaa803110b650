// What the regressions of squared residuals share. See variances.py.
#pragma once
#include "kernels/rule.h"

// A stored path beside the fit at its date. Amounts are in units of the target's root mean square.
struct Residual {
  Lane feature[room_for(FEATURES)], row[REGRESSORS + 1], fitted, square;

  INLINE Residual(const Job& job, int member, const Real* path) {
    const double* notes = notes_of(job, member);
    load_features(path + column::features, feature);
    expand(feature, row);
    fitted = combine<REGRESSORS>(rule_at(job, member, job.date), row);
    const Lane error = (load(path + column::cash) - fitted) * Real(notes[TARGET_UNIT]);
    square = error * error;
    fitted = (fitted - Real(notes[TARGET_MEAN])) * Real(notes[TARGET_UNIT]);
  }
};

INLINE Lane log_square(Lane square) { return log(max(square, Lane(RESIDUAL_FLOOR))); }

// A constant, and the logarithm of each feature of the state, up to a constant.
INLINE void park_row(const Paths& paths, const Lane* feature, Lane* row) {
  const Real* scale = paths.scaling(paths.job.date);
  row[0] = 1;
  for (int f = 0; f < PARK_REGRESSORS - 1; ++f) {
    const Real centre = scale[2 * f] * scale[2 * f + 1], unit = 1 / max(abs(double(centre)), 1.0);
    row[1 + f] =
        is_logarithm(f) ? feature[f] : log(max(abs(feature[f] + centre) * unit, Lane(1e-6)));
  }
}

// Sums a regression over the block's paths. `fill` writes a path's N regressors and its target, and
// returns its weight.
template <int N, class Fill>
INLINE void sum_over_paths(const Job& job, Block block, Fill fill) {
  const Paths paths(job, block.member);
  Sums<N> sums(job, block);
  for_each_draw(
      job, block, LAMBDA(Index draw) {
        for (int side = 0; side < SIDES; ++side) {
          Real* path = paths.path(draw, side);
          Lane row[(N > REGRESSORS ? N : REGRESSORS) + 1];
          const Lane weight = fill(paths, draw, side, path, row);
          for_regressors<N>(N + 1, LAMBDA(int k) { row[k] = select(included(path), row[k], 0); });
          sums.add(row, select(included(path), weight, 0), row_of(draw, side));
        }
      });
  sums.finish(job, block);
}

#define FILL LAMBDA(const Paths& paths, Index draw, int side, Real* path, Lane* row)

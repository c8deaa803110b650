// Létourneau and Stentoft's inequality-constrained least squares, at six prices: four limits for
// convexity, and one for each end's slope. Each date's number is the steepest possible slope.
#pragma once
#include "regressions/probe.h"
#include "solvers/system.h"

struct ConstrainArguments {
  Probing probing;
  Fit fit;
  Equations equations;
};

constexpr int LIMITS = 6, PROBE_STRIDE = (PROBES - 1) / (LIMITS - 1);

// In whitened coordinates u, where the squared error grows as ‖u‖², each limit reads
// normal · u ≥ shortfall, with a normal of unit length.
struct Limits {
  double normal[LIMITS][REGRESSORS], shortfall[LIMITS];
  double basis[LIMITS][REGRESSORS], move[REGRESSORS];
  int binding;

  INLINE static double dot(const double* a, const double* b) {
    double sum = 0;
    for (int j = 0; j < REGRESSORS; ++j) sum += a[j] * b[j];
    return sum;
  }

  // Whether the least move that meets a set of limits exactly is the answer: it must meet the
  // others, and push against each of its own. Gram–Schmidt leaves the set's orthonormal basis.
  INLINE bool solved_by(int set, double slack) {
    double lower[LIMITS][LIMITS], step[LIMITS];
    binding = 0;
    for (int j = 0; j < REGRESSORS; ++j) move[j] = 0;
    for (int c = 0; c < LIMITS; ++c) {
      if (!(set >> c & 1)) continue;
      double *own = basis[binding], *row = lower[binding];
      for (int j = 0; j < REGRESSORS; ++j) own[j] = normal[c][j];
      for (int k = 0; k < binding; ++k) {
        row[k] = dot(own, basis[k]);
        for (int j = 0; j < REGRESSORS; ++j) own[j] -= row[k] * basis[k][j];
      }
      row[binding] = sqrt(dot(own, own));
      if (row[binding] < (SINGLE ? 1e-3 : 1e-7)) return false;
      step[binding] = (shortfall[c] - dot(normal[c], move)) / row[binding];
      for (int j = 0; j < REGRESSORS; ++j)
        own[j] /= row[binding], move[j] += step[binding] * own[j];
      ++binding;
    }
    for (int i = binding - 1; i >= 0; --i) {
      for (int k = i + 1; k < binding; ++k) step[i] -= lower[k][i] * step[k];
      if ((step[i] /= lower[i][i]) < 0) return false;
    }
    for (int c = 0; c < LIMITS; ++c) {
      if (dot(normal[c], move) < shortfall[c] - slack) return false;
    }
    return true;
  }
};

// The difference of a probed column that a limit bounds from below.
INLINE double difference(const Real* column, int limit) {
  const auto at = [&](int k) { return double(column[k * PROBE_STRIDE]); };
  if (limit < LIMITS - 2) return at(limit) - 2 * at(limit + 1) + at(limit + 2);
  return limit == LIMITS - 2 ? at(1) - at(0) : at(LIMITS - 2) - at(LIMITS - 1);
}

KERNEL(constrain, ConstrainArguments) {
  const Fit& fit = args.fit;
  const Probes probes(args.probing, fit.rule, block.member, fit.date);
  const System s(args.equations, block.member);
  const double gap = probes.spot[PROBE_STRIDE] - probes.spot[0];
  if (thread_rank() > 0 || !is_fitted(fit, block.member) || !(gap > 0)) return;
  const Parameters contract = parameters_of(args.probing.contract, block.member);
  const double steepest = contract.fixed[1] * contract.at(fit.date)[0];

  Limits limits;
  double worst = 0;
  for (int c = 0; c < LIMITS; ++c) {
    const double least = c < LIMITS - 2    ? 0
                         : c == LIMITS - 2 ? min(steepest, 0.0)
                                           : -max(steepest, 0.0);
    double shortfall = gap * least - difference(probes.european, c), size = 0;
    for (int i = 0; i < REGRESSORS; ++i) {
      double level = limits.normal[c][i] = 0;
      for (int j = 0; j <= i; ++j) {
        limits.normal[c][i] += s.whitener(i, j) * difference(probes.row + j * TILE, c);
        level += s.whitener(i, j) * probes.row[j * TILE + c * PROBE_STRIDE];
      }
      size += level * level;
      shortfall -= s.coefficient(i) * difference(probes.row + i * TILE, c);
    }
    // A difference that is only rounding, as a line's second is, limits nothing.
    const double length = sqrt(Limits::dot(limits.normal[c], limits.normal[c]));
    const double unit = length > (SINGLE ? 1e-3 : 1e-7) * sqrt(size) ? 1 / length : 0;
    for (int i = 0; i < REGRESSORS; ++i) limits.normal[c][i] *= unit;
    worst = max(worst, limits.shortfall[c] = shortfall * unit);
  }

  int set = 0;
  while (set < 1 << LIMITS && !limits.solved_by(set, worst * (SINGLE ? 1e-3 : 1e-8))) ++set;
  if (set == 0 || set == 1 << LIMITS) return;

  // Given the binding limits the fit is linear again, and its leverage leaves out their directions.
  Real* whitener = fit.whitener.of(block.member);
  for (int j = 0; j < REGRESSORS; ++j) {
    double column[REGRESSORS];
    for (int i = 0; i < REGRESSORS; ++i) column[i] = i < j ? 0 : s.whitener(i, j);
    write_coefficient(fit, block.member, j, s.coefficient(j) + Limits::dot(column, limits.move));
    for (int k = 0; k < limits.binding; ++k) {
      const double along = Limits::dot(column, limits.basis[k]);
      for (int i = 0; i < REGRESSORS; ++i) column[i] -= along * limits.basis[k][i];
    }
    for (int i = 0; i < REGRESSORS; ++i) whitener[i * REGRESSORS + j] = column[i];
  }
}

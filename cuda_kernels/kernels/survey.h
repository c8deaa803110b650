// Pilot paths, from which each date's features are centred and scaled. One block takes one date.
#pragma once
#include "kernels/paths.h"

// The weighted mean and deviation of a pilot column; the deviation is 0 if it is only rounding.
template <class Weight>
INLINE void moments(const Real* x, int count, Weight weight, double& mean, double& spread) {
  double total = 0, sum = 0, squares = 0;
  for (int k = thread_rank(); k < count; k += team_size())
    total += weight(k), sum += weight(k) * x[k];
  total = team_sum(total);
  mean = team_sum(sum) / total;
  for (int k = thread_rank(); k < count; k += team_size()) {
    squares += weight(k) * (x[k] - mean) * (x[k] - mean);
  }
  spread = sqrt(team_sum(squares) / total);
  if (!(spread > (SINGLE ? 1e-6 : 1e-10) * (mean < 0 ? -mean : mean))) spread = 0;
}

KERNEL(survey) {
  const Paths paths(job, block.member);
  const int date = block.item, count = job.pilot_paths;
  const Index entry = Index(block.member) * job.dates + date;
  Real* payoff = job.pilot + entry * (FEATURES + 2) * count;
  Real *control = payoff + count, *feature = control + count;

  // The state is a standard normal at every date, so each date can be drawn on its own.
  for (int group = thread_rank() * LANES; group < count / 4; group += team_size() * LANES) {
    Lane z[4][Model::SHOCKS];
    for (int factor = 0; factor < Model::SHOCKS; ++factor) {
      Lane shock[4];
      paths.shocks(group, date, factor, shock);
      for (int slot = 0; slot < 4; ++slot) z[slot][factor] = shock[slot];
    }
    for (int slot = 0; slot < 4; ++slot) {
      const Index draw = Paths::first_draw(group) + slot * QUARTER;
      Observation seen;
      paths.observe(date, z[slot], seen);
      store(payoff + draw, seen.payoff);
      store(control + draw, seen.control);
      for (int f = 0; f < FEATURES; ++f) store(feature + f * count + draw, seen.feature[f]);
    }
  }
  team_sync();

  // Paths outside the regression count as one in all, in case none is inside.
  double mean, spread;
  const auto weight = [&](int k) { return ALL_PATHS || payoff[k] > 0 ? 1.0 : 1.0 / count; };
  for (int f = 0; f < FEATURES; ++f) {
    moments(feature + f * count, count, weight, mean, spread);
    if (thread_rank() == 0) {
      job.scaling[(entry * FEATURES + f) * 2] = mean;
      job.scaling[(entry * FEATURES + f) * 2 + 1] = spread > 0 ? 1 / spread : 0;
    }
  }
  if (date < job.dates - 1) return;

  // The control's coefficient is the slope of the payoff on it, at maturity.
  moments(control, count, [](int) { return 1.0; }, mean, spread);
  double sum = 0;
  for (int k = thread_rank(); k < count; k += team_size()) sum += payoff[k] * (control[k] - mean);
  sum = team_sum(sum);
  const double slope = EXACT_CONTROL || spread == 0 ? 1 : sum / count / (spread * spread);
  if (thread_rank() == 0) {
    job.results[block.member * RESULTS + CONTROL_COEFFICIENT] = Real(slope < 0   ? 0
                                                                     : slope > 2 ? 2
                                                                                 : slope);
  }
}

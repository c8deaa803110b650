// Pilot paths, from which each date's features are centred and scaled.
#pragma once
#include "kernels/paths.h"

// One date's pilot columns.
struct Pilot {
  Real *payoff, *control, *spot, *feature;

  INLINE Pilot(const Job& job, int member, int date) {
    const int count = job.pilot_paths;
    payoff = job.pilot + (Index(member) * job.dates + date) * (FEATURES + 3) * count;
    control = payoff + count, spot = control + count, feature = spot + count;
  }
};

// One block runs a tile of them through every date.
KERNEL(scout) {
  const Paths paths(job, block.member);
  for (int k = thread_rank() * LANES; k < TILE; k += team_size() * LANES) {
    const int draw = block.item * TILE + k;
    StepDraws draws(paths.counter(PILOT, draw));
    Lane state[1][STATE];
    paths.start(state[0]);
    for (int date = 0; date < job.dates; ++date) {
      if constexpr (SUPPLIED) {
        paths.restore(date, draw, 0, state[0]);
      } else {
        paths.advance<1>(date - 1, date, draws, state);
      }
      Observation seen;
      paths.observe(date, state[0], seen);
      const Pilot pilot(job, block.member, date);
      store(pilot.payoff + draw, seen.quote.value);
      store(pilot.control + draw, seen.control);
      store(pilot.spot + draw, seen.market.spot[0]);
      for (int f = 0; f < FEATURES; ++f)
        store(pilot.feature + f * job.pilot_paths + draw, seen.feature[f]);
    }
  }
}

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
  if (!(spread > (SINGLE ? 1e-6 : 1e-10) * abs(mean))) spread = 0;
}

// One block takes one date.
KERNEL(survey) {
  const int date = block.item, count = job.pilot_paths;
  const Index entry = Index(block.member) * job.dates + date;
  const Pilot pilot(job, block.member, date);
  const auto inside = [&](int k) { return ALL_PATHS || pilot.payoff[k] > 0; };

  // Paths outside the regression count as one in all, in case none is inside.
  double mean, spread;
  const double outside = 1.0 / count;
  for (int f = 0; f < FEATURES; ++f) {
    moments(
        pilot.feature + f * count, count, [&](int k) { return inside(k) ? 1.0 : outside; }, mean,
        spread);
    if (thread_rank() == 0) {
      job.scaling[(entry * FEATURES + f) * 2] = mean;
      job.scaling[(entry * FEATURES + f) * 2 + 1] = spread > 0 ? 1 / spread : 0;
    }
  }

  double lowest = HUGE_REAL, highest = -HUGE_REAL;
  for (int k = thread_rank(); k < count; k += team_size()) {
    const double spot = pilot.spot[k];
    if (inside(k)) lowest = min(lowest, spot), highest = max(highest, spot);
  }
  lowest = -team_max(-lowest), highest = team_max(highest);
  if (thread_rank() == 0) {
    job.reach[2 * entry] = lowest <= highest ? lowest : pilot.spot[0];
    job.reach[2 * entry + 1] = lowest <= highest ? highest : pilot.spot[0];
  }
  if (date < job.dates - 1) return;

  // The control's coefficient is the slope of the payoff on it, at maturity.
  moments(pilot.control, count, [](int) { return 1.0; }, mean, spread);
  double sum = 0;
  for (int k = thread_rank(); k < count; k += team_size())
    sum += pilot.payoff[k] * (pilot.control[k] - mean);
  sum = team_sum(sum);
  const double slope = EXACT_CONTROL || spread == 0 ? 1 : sum / count / (spread * spread);
  if (thread_rank() == 0) {
    results_of(job, block.member)[summary::control_coefficient] =
        EUROPEAN_LAST_STEP ? 0 : Real(min(max(slope, 0.0), 2.0));
  }
}

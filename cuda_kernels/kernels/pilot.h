// Pilot paths, from which each date's features are centred and scaled.
#pragma once
#include "kernels/rule.h"
#include "kernels/snapshots.h"

struct PilotArguments {
  Inputs inputs;
  Buffer<Real> columns;  // [date][FEATURES + 3][path]
  Buffer<Real> reach;    // [date][lowest, highest] of the first asset, among the regressed paths.
  Rule rule;
  Buffer<double> overflow;
  Snapshot supplied;  // The first date's, if the paths are the user's own.
  Index snapshot_length;
  int paths;
};

// One date's pilot columns.
struct Pilot {
  Real *payoff, *control, *spot, *feature;

  INLINE Pilot(const PilotArguments& args, int member, int date) {
    payoff = args.columns.of(member) + Index(date) * (FEATURES + 3) * args.paths;
    control = payoff + args.paths, spot = control + args.paths, feature = spot + args.paths;
  }
};

// One block runs a tile of them through every date.
KERNEL(run_pilot, PilotArguments) {
  const Paths paths(args.inputs, block.member);
  for (int k = thread_rank() * LANES; k < TILE; k += team_size() * LANES) {
    const int draw = block.item * TILE + k;
    StepDraws draws(paths.counter(PILOT, draw));
    Lane state[1][STATE];
    paths.start(state[0]);
    Snapshot supplied = args.supplied;
    for (int date = 0; date < args.inputs.dates; ++date) {
      if constexpr (SUPPLIED) {
        restore(supplied, block.member, draw, 0, state[0]);
        supplied.states.data += args.snapshot_length;
      } else {
        paths.advance<1>(date - 1, date, draws, state);
      }
      Observation seen;
      paths.observe(date, state[0], seen);
      const Pilot pilot(args, block.member, date);
      store(pilot.payoff + draw, seen.quote.value);
      store(pilot.control + draw, seen.control);
      store(pilot.spot + draw, seen.market.spot[0]);
      for (int f = 0; f < FEATURES; ++f)
        store(pilot.feature + f * args.paths + draw, seen.feature[f]);
    }
  }
}

// The weighted mean and deviation of a pilot column; the deviation is 0 if it is only rounding.
// False if the column, or its squares, overflowed.
template <class Weight>
INLINE bool moments(const Real* x, int count, Weight weight, double& mean, double& spread) {
  double total = 0, sum = 0, squares = 0;
  for (int k = thread_rank(); k < count; k += team_size())
    total += weight(k), sum += weight(k) * x[k];
  total = team_sum(total);
  mean = team_sum(sum) / total;
  for (int k = thread_rank(); k < count; k += team_size()) {
    squares += weight(k) * (x[k] - mean) * (x[k] - mean);
  }
  spread = sqrt(team_sum(squares) / total);
  if (spread <= (SINGLE ? 1e-6 : 1e-10) * abs(mean)) spread = 0;
  return is_finite(spread);
}

// One block takes one date.
KERNEL(fit_scales, PilotArguments) {
  const int date = block.item, count = args.paths;
  const Pilot pilot(args, block.member, date);
  Real *scale = scaling_at(args.rule, block.member, date),
       *reach = args.reach.of(block.member) + 2 * date;
  const auto inside = [&](int k) { return ALL_PATHS || pilot.payoff[k] > 0; };

  // Paths outside the regression count as one in all, in case none is inside.
  double mean, spread;
  const double outside = 1.0 / count;
  const auto weight = [&](int k) { return inside(k) ? 1.0 : outside; };
  // Where a payoff or a control is NaN no path exercises, which would pass for a price.
  bool finite = moments(pilot.payoff, count, weight, mean, spread);
  finite &= moments(pilot.control, count, weight, mean, spread);
  for (int f = 0; f < FEATURES; ++f) {
    finite &= moments(pilot.feature + f * count, count, weight, mean, spread);
    if (thread_rank() == 0) scale[2 * f] = mean, scale[2 * f + 1] = spread > 0 ? 1 / spread : 0;
  }
  if (!finite) *args.overflow.of(block.member) = 1;

  double lowest = LARGEST_REAL, highest = -LARGEST_REAL;
  for (int k = thread_rank(); k < count; k += team_size()) {
    const double spot = pilot.spot[k];
    if (inside(k)) lowest = min(lowest, spot), highest = max(highest, spot);
  }
  lowest = -team_max(-lowest), highest = team_max(highest);
  if (thread_rank() == 0) {
    reach[0] = lowest <= highest ? lowest : pilot.spot[0];
    reach[1] = lowest <= highest ? highest : pilot.spot[0];
  }
  if (date < args.inputs.dates - 1) return;

  // The control's coefficient is the slope of the payoff on it, at maturity.
  moments(pilot.control, count, [](int) { return 1.0; }, mean, spread);
  double sum = 0;
  for (int k = thread_rank(); k < count; k += team_size())
    sum += pilot.payoff[k] * (pilot.control[k] - mean);
  sum = team_sum(sum);
  const double slope = EXACT_CONTROL || spread == 0 ? 1 : sum / count / (spread * spread);
  if (thread_rank() == 0) {
    *args.rule.control_coefficient.of(block.member) =
        EUROPEAN_LAST_STEP ? 0 : Real(min(max(slope, 0.0), 2.0));
  }
}

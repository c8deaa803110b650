// Paletta's analytic weights. See variances.py; lsmc/regressions.py lays out the numbers.
#pragma once
#include "kernels/snapshots.h"
#include "normal.h"
#include "regressions/probe.h"
#include "regressions/residuals.h"

struct BoundaryArguments {
  Probing probing;
  Rule rule;
  Buffer<double> boundary;
  int date;
};

// The boundary lies midway between the lowest and highest price at which the decision changes.
KERNEL(find_boundary, BoundaryArguments) {
  const Probes probes(args.probing, args.rule, block.member, args.date);
  if (thread_rank() > 0) return;
  int first = -1, last = -1;
  for (int k = 1; k < PROBES; ++k) {
    if (probes.stop[k] != probes.stop[k - 1]) first = first < 0 ? k - 1 : first, last = k;
  }
  const bool put = parameters_of(args.probing.contract, block.member).fixed[1] < 0;
  if (first < 0) first = last = (probes.stop[0] > 0) == put ? PROBES - 1 : 0;
  *args.boundary.of(block.member) = (probes.spot[first] + probes.spot[last]) / 2;
}

struct AnalyticWeightArguments {
  Summation summation;
  Fit fit;
  Buffer<Real> columns;
  Inputs inputs;
  Snapshot snapshot;
  Table contract;
  Buffer<const double> boundary;  // At the later date, unless that is the last.
};

// A normal Y with its density at 0 worked out, which all its partial moments share.
struct Normal {
  Lane centre, d, density;
  Real spread;

  INLINE Normal(Lane centre, Real spread)
      : centre(centre), d(centre * (-1 / spread)), spread(spread) {
    density = exp(Real(-0.5) * d * d);
  }

  // E[exp(power · Y); Y < 0], or with a side of −1 the same for −Y.
  INLINE Lane below(Real power, Real side = 1) const {
    const Lane a = side * d - power * spread, tail = density * scaled_tail(abs(a));
    const Lane whole = exp(side * power * centre + power * power * spread * spread / 2);
    return select(a > Lane(0), whole - tail, tail);
  }
};

struct Transition {
  const Real* law;
  Real sign, strike, decay, intercept, spread, jump, on_boundary;
  bool normal;

  INLINE Transition(const AnalyticWeightArguments& args, int member) {
    const Parameters contract = parameters_of(args.contract, member);
    const int date = args.fit.date, later = date + args.fit.rule.stride;
    const Real *fixed = contract.fixed, *now = contract.at(date), *next = contract.at(later);
    const double found = later == args.inputs.dates - 1 ? fixed[2] : *args.boundary.of(member);
    const Real boundary = max(found, 1e-12 * fixed[0]);
    law = fixed + 6, sign = fixed[1], strike = fixed[2] / boundary, normal = fixed[5] > 0;
    decay = first_lane(exp(Lane(fixed[3] * (now[0] - next[0]))));
    jump = 1 - first_lane(exp(Lane(fixed[4] * (now[0] - next[0]))));
    on_boundary = first_lane(log(Lane(boundary / fixed[0])));
    intercept = next[1] - decay * now[1] - on_boundary;
    spread = sqrt(max(double(next[2] - decay * decay * now[2]), 1e-12));
  }

  // Of the later payoff where it is exercised. Y = ±ln(S' / boundary) is then below 0.
  INLINE Lane variance(Lane log_return) const {
    const Normal calm(-sign * (decay * log_return + intercept), spread);
    Lane moment[3];
    for (int k = 0; k < 3; ++k) moment[k] = calm.below(-sign * k);
    if (jump > 0 && normal) {
      const Normal jumped(calm.centre - sign * law[0],
                          sqrt(double(spread * spread + law[1] * law[1])));
      for (int k = 0; k < 3; ++k) moment[k] += jump * (jumped.below(-sign * k) - moment[k]);
    } else if (jump > 0) {
      const Real rises = sign < 0 ? law[0] : 1 - law[0], up = law[sign < 0 ? 1 : 2],
                 down = law[sign < 0 ? 2 : 1];
      const Lane escapes = calm.below(up), enters = calm.below(down, -1);
      for (int k = 0; k < 3; ++k) {
        const Lane jumped = rises * up / (up + sign * k) * (moment[k] - escapes) +
                            (1 - rises) * down / (down - sign * k) * (moment[k] + enters);
        moment[k] += jump * (jumped - moment[k]);
      }
    }
    const Lane mean = strike * moment[0] - moment[1];
    return strike * (mean - moment[1]) + moment[2] - mean * mean;
  }
};

KERNEL(sum_analytically_weighted, AnalyticWeightArguments) {
  if (!is_fitted(args.fit, block.member)) return;
  const Paths paths(args.inputs, block.member);
  const Transition transition(args, block.member);
  const Lane unit = Real(1) / max(transition.variance(transition.on_boundary), Lane(1e-20));
  sum_over_paths<REGRESSORS>(
      args, block, FILL {
        Lane state[STATE];
        Observation seen;
        restore(args.snapshot, block.member, draw, side, state);
        paths.show(args.fit.date, state, seen);
        const Lane weight = Real(1) / clamp(transition.variance(seen.market.log_return[0]) * unit,
                                            VARIANCE_FLOOR, 1e6);
        store(path + column::weight, weight);
        load_row(path + column::features, row);
        row[REGRESSORS] = load(path + column::cash);
        return weight;
      });
}

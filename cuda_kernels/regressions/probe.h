// The rule of a contract on one asset, tried at evenly spaced prices. One block takes one member.
#pragma once
#include "kernels/rule.h"

struct Probing {
  Inputs inputs;
  Table contract;            // Its first fixed numbers are today's spot and the payoff's sign.
  Buffer<const Real> reach;  // As the pilot paths found it.
  Buffer<Real> probes;       // [REGRESSORS + 3][TILE]
};

struct Probes {
  Real *spot, *european, *stop, *row;  // TILE of each, and of each regressor.

  INLINE Probes(const Probing& probing, const Rule& rule, int member, int date) {
    spot = probing.probes.of(member);
    european = spot + TILE, stop = european + TILE, row = stop + TILE;
    const RuledPaths paths(probing.inputs, rule, member);
    const Real* reach = probing.reach.of(member) + 2 * date;
    for (int k = thread_rank() * LANES; k < TILE; k += team_size() * LANES) {
      Observation seen;
      Lane state[STATE], regressor[REGRESSORS + 1];
      for (int i = 0; i < STATE; ++i) state[i] = 0;
      const Lane price =
          reach[0] + to_real(counting_from(k)) * ((reach[1] - reach[0]) / (PROBES - 1));
      seen.market.spot[0] = price, seen.market.factor[0] = 0;
      seen.market.log_return[0] =
          log(abs(price) / parameters_of(probing.contract, member).fixed[0]);
      paths.quote(date, state, seen);
      paths.complete(date, state, seen);
      paths.standardise(date, seen.feature);
      for (int f = 0; f < FEATURES; ++f) seen.feature[f] = is_factor(f) ? Lane(0) : seen.feature[f];
      expand(seen.feature, regressor);
      store(spot + k, price);
      store(european + k, EXACT_CONTROL ? seen.control : Lane(0));
      store(stop + k, indicator(paths.stops(date, seen)));
      for (int j = 0; j < REGRESSORS; ++j) store(row + j * TILE + k, regressor[j]);
    }
    team_sync();
  }
};

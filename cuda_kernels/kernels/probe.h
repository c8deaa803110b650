// The rule of a contract on one asset, tried at evenly spaced prices. One block takes one member.
// The guide's first fixed numbers are today's spot and the payoff's sign.
#pragma once
#include "kernels/rule.h"

struct Probes {
  Real *spot, *european, *stop, *row;  // TILE of each, and of each regressor.

  INLINE Probes(const Job& job, int member) {
    spot = job.probes + Index(member) * (REGRESSORS + 3) * TILE;
    european = spot + TILE, stop = european + TILE, row = stop + TILE;
    const Paths paths(job, member);
    const Real* reach = job.reach + (Index(member) * job.dates + job.date) * 2;
    for (int k = thread_rank() * LANES; k < TILE; k += team_size() * LANES) {
      Observation seen;
      Lane state[STATE], regressor[REGRESSORS + 1];
      for (int i = 0; i < STATE; ++i) state[i] = 0;
      const Lane price =
          reach[0] + to_real(counting_from(k)) * ((reach[1] - reach[0]) / (PROBES - 1));
      seen.market.spot[0] = price, seen.market.factor[0] = 0;
      seen.market.log_return[0] = log(abs(price) / paths.part(GUIDE).fixed[0]);
      paths.quote(job.date, state, seen);
      paths.complete(job.date, state, seen);
      paths.standardise(job.date, seen.feature);
      for (int f = 0; f < FEATURES; ++f) seen.feature[f] = is_factor(f) ? Lane(0) : seen.feature[f];
      expand(seen.feature, regressor);
      store(spot + k, price);
      store(european + k, EXACT_CONTROL ? seen.control : Lane(0));
      store(stop + k, indicator(stops(paths, job.date, seen)));
      for (int j = 0; j < REGRESSORS; ++j) store(row + j * TILE + k, regressor[j]);
    }
    team_sync();
  }
};

// The displaced LIBOR market model under the spot measure. lmm.py gives the state and columns.
#pragma once
#include "models/market.h"

template <int N, bool STOCHASTIC>
struct Libor : Process {
  typedef ::Market<N, 5> Market;

  // With exponential correlation, a forward's shock and the sums in its drift follow from its
  // neighbour's. It drifts with earlier forwards only, so the corrector shares the same pass.
  template <class Draws>
  INLINE static void advance(Parameters p, int point, const Draws& draws, Lane* state) {
    const Real tenor = p.fixed[0], shift = p.fixed[1], neighbour = p.fixed[2], *row = p.at(point);
    const Real dt = row[0], rest = 1 / tenor - shift;
    const int first = int(row[2]);
    Lane* abcd = state + N + 1;
    if (row[4] > 0) state[N] = state[N] / (tenor * (state[first - 1] + rest));

    const Lane c = exp(abcd[2]), d = exp(abcd[3]), fading = exp(-tenor * c);
    Lane faded = exp(-row[3] * c), shock = 0, before = 0, after = 0;
    for (int j = first; j < N; ++j) {
      const Lane vol = (abcd[0] + abcd[1] * (row[3] + (j - first) * tenor)) * faded + d;
      faded *= fading;
      shock = neighbour * shock + (j == first ? 1 : p.fixed[3]) * draws.normal[j];
      before = neighbour * before + vol * state[j] / (state[j] + rest);
      const Lane predicted =
          state[j] * exp(vol * (row[1] * shock + dt * (before - Real(0.5) * vol)));
      after = neighbour * after + vol * predicted / (predicted + rest);
      state[j] = predicted * exp(dt / 2 * vol * (after - before));
    }

    for (int k = 0; k < 4 * STOCHASTIC; ++k) {
      const Real level = p.fixed[4 + k];
      abcd[k] = level + row[5 + k] * (abcd[k] - level) + row[9 + k] * draws.normal[N + k];
    }
  }

  INLINE static void observe(Parameters p, int, const Lane* state, Market& market) {
    for (int j = 0; j < N; ++j) market.spot[j] = state[j] - p.fixed[1];
    UNROLL
    for (int k = 0; k < 5; ++k) market.factor[k] = k < 3 ? state[N + k] : exp(state[N + k]);
  }
};

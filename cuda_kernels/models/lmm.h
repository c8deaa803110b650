// The displaced LIBOR market model under the spot measure. lmm.py gives the state and columns.
#pragma once
#include "models/market.h"

// Of each forward that moves in a step, in turn.
struct Volatility {
  Lane a, b, d, fading, faded;
  Real tenor, wait;
  int taken = 0;

  INLINE Volatility(Parameters p, int point, const Lane* abcd)
      : a(abcd[0]), b(abcd[1]), d(exp(abcd[3])), tenor(p.fixed[0]), wait(p.at(point)[3]) {
    const Lane c = exp(abcd[2]);
    fading = exp(-tenor * c), faded = exp(-wait * c);
  }

  INLINE Lane next() {
    const Lane vol = (a + b * (wait + taken++ * tenor)) * faded + d;
    faded *= fading;
    return vol;
  }
};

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

    Volatility volatility(p, point, abcd);
    Lane shock = 0, before = 0, after = 0;
    for (int j = first; j < N; ++j) {
      const Lane vol = volatility.next();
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

  // In the log of each displaced forward. The volatility's own shocks are left out.
  struct Surprise {
    static constexpr int VARIABLES = N;
    Lane move[N], deviation[N];
    Real neighbour;
    int first;

    INLINE Surprise(Parameters p, int point, const Lane* opened, const Lane*, const Lane* normal)
        : neighbour(p.fixed[2]), first(int(p.at(point)[2])) {
      const Real* row = p.at(point);
      Volatility volatility(p, point, opened + N + 1);
      Lane shock = 0;
      for (int j = 0; j < first && j < N; ++j) move[j] = deviation[j] = 0;
      for (int j = first; j < N; ++j) {
        deviation[j] = row[1] * volatility.next();
        shock = neighbour * shock + (j == first ? 1 : p.fixed[3]) * normal[j];
        move[j] = deviation[j] * shock;
      }
    }

    INLINE Lane variance(int j) const { return deviation[j] * deviation[j]; }

    INLINE void covariances(const Lane* a, const Lane* b, Lane* out) const {
      Lane earlier[2] = {0, 0};
      out[0] = out[1] = out[2] = 0;
      for (int j = first; j < N; ++j) {
        const Lane x = a[j] * deviation[j], y = b[j] * deviation[j];
        out[0] += x * (x + Real(2) * earlier[0]), out[2] += y * (y + Real(2) * earlier[1]);
        out[1] += x * (y + earlier[1]) + y * earlier[0];
        earlier[0] = neighbour * (earlier[0] + x), earlier[1] = neighbour * (earlier[1] + y);
      }
    }
  };

  INLINE static void observe(Parameters p, int, const Lane* state, Market& market) {
    for (int j = 0; j < N; ++j) market.spot[j] = state[j] - p.fixed[1];
    UNROLL
    for (int k = 0; k < 5; ++k) market.factor[k] = k < 3 ? state[N + k] : exp(state[N + k]);
  }
};

// GARCH(1,1) and NGARCH. See garch.py. The state: the log return, h, and the day's shock so far.
// Fixed: the spot, ω, α, β, γ − ζ. Each point: the growth, √days, and a scale if the day closes.
#pragma once
#include "models/stochastic_vol.h"

struct Garch : StochasticVolatility {
  template <class Draws>
  INLINE static void advance(Parameters p, int point, const Draws& draws, Lane* state) {
    const Real* row = p.at(point);
    const Lane h = state[1], shock = row[1] * draws.normal[0];
    state[0] += row[0] - h * (row[1] * row[1] / 2) + sqrt(h) * shock;
    state[2] += shock;
    if (row[2] > 0) {
      const Lane news = row[2] * state[2] + p.fixed[4];
      state[1] = p.fixed[1] + h * (p.fixed[3] + p.fixed[2] * news * news);
      state[2] = 0;
    }
  }

  struct Surprise : PairSurprise {
    INLINE Surprise(Parameters p, int point, const Lane* opened, const Lane*, const Lane* normal) {
      const Real *row = p.at(point), alpha = p.fixed[2], offset = p.fixed[4];
      const Real reach = row[2] * row[1];  // Of the step's normal into the day's news.
      const Lane h = opened[1], z = normal[0], deviation = sqrt(h) * row[1];
      const Lane linear = 2 * alpha * reach * h * (row[2] * opened[2] + offset);
      const Lane square = alpha * reach * reach * h;
      move[0] = deviation * z, move[1] = linear * z + square * (z * z - Real(1));
      spread[0] = deviation * deviation, spread[1] = linear * linear + Real(2) * square * square;
      covariance = deviation * linear;
      take_back(p.fixed[3] + alpha * (1 + offset * offset));
    }
  };
};

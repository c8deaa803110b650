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
};

// Log prices that are Gaussian: ln(S / S₀) = mean + deviation · R z. See gaussian.py.
// Fixed: the spots, then R. Each step: ρ, √(1 − ρ²), the means, the deviations.
#pragma once
#include "models/market.h"
#include "models/mixing.h"

template <class Mixing>
struct Gaussian {
  static constexpr int ASSETS = Mixing::ASSETS, SHOCKS = Mixing::SHOCKS;
  typedef ::Market<ASSETS> Market;

  // One z at the end of `step`, from its value a step later.
  INLINE static Lane retreat(Parameters p, int step, Lane z, Lane shock) {
    return p.at(step + 1)[0] * z + p.at(step + 1)[1] * shock;
  }

  INLINE static void observe(Parameters p, int step, const Lane* z, Market& market) {
    const Real *mean = p.at(step) + 2, *deviation = mean + ASSETS;
    for (int i = 0; i < ASSETS; ++i) {
      market.log_return[i] = mean[i] + deviation[i] * Mixing::mix(p.fixed + ASSETS, z, i);
      market.spot[i] = p.fixed[i] * exp(market.log_return[i]);
    }
  }
};

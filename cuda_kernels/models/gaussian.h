// Log prices that are Gaussian: ln(S / S₀) = mean + deviation · R z. See gaussian.py.
// Fixed: the spots, then R. Each point: ρ, √(1 − ρ²), the means, the deviations, and the
// share of each deviation that the step's surprise has.
#pragma once
#include "models/market.h"
#include "models/mixing.h"

template <class Mixing>
struct Gaussian : Process {
  static constexpr int ASSETS = Mixing::ASSETS;
  typedef ::Market<ASSETS> Market;

  // One z at either end of a step, from its value at the other.
  INLINE static Lane blend(Parameters p, int step, Lane z, Lane shock) {
    return p.at(step)[0] * z + p.at(step)[1] * shock;
  }

  // The normal with which the step would have gone forward, if it was drawn back from z.
  INLINE static Lane normal_of(Parameters p, int step, Lane z, Lane shock) {
    return p.at(step)[1] * z - p.at(step)[0] * shock;
  }

  template <class Draws>
  INLINE static void advance(Parameters p, int point, const Draws& draws, Lane* z) {
    for (int k = 0; k < Mixing::SHOCKS; ++k) z[k] = blend(p, point, z[k], draws.normal[k]);
  }

  struct Surprise : NormalSurprise<Mixing> {
    INLINE Surprise(Parameters p, int point, const Lane*, const Lane*, const Lane* normal)
        : NormalSurprise<Mixing>(p.fixed + ASSETS, p.at(point) + 2 + ASSETS,
                                 p.at(point)[2 + 2 * ASSETS], normal) {}
  };

  static constexpr bool KNOWN_VOLATILITY = true;
  template <bool PRICES = true>
  INLINE static void observe(Parameters p, int point, const Lane* z, Market& market) {
    const Real *mean = p.at(point) + 2, *deviation = mean + ASSETS;
    for (int i = 0; i < ASSETS; ++i) {
      market.log_return[i] = mean[i] + deviation[i] * Mixing::mix(p.fixed + ASSETS, z, i);
      if constexpr (PRICES) market.spot[i] = p.fixed[i] * exp(market.log_return[i]);
    }
  }
};

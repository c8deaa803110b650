// Log prices with independent steps: S = shift + base · exp(x). See diffusion.py.
// Fixed: the bases, the jumps' laws, then R.
// Each point: the drifts, the deviations, the expected jumps, the shifts.
#pragma once
#include "models/jumps.h"
#include "models/market.h"
#include "models/mixing.h"

template <class Mixing, class Law>
struct Diffusion : Process {
  static constexpr int ASSETS = Mixing::ASSETS;
  typedef ::Market<ASSETS> Market;

  template <class Draws>
  INLINE static void advance(Parameters p, int point, const Draws& draws, Lane* x) {
    const Real *laws = p.fixed + ASSETS, *root = laws + ASSETS * Law::NUMBERS;
    const Real *drift = p.at(point), *deviation = drift + ASSETS, *expected = deviation + ASSETS;
    for (int i = 0; i < ASSETS; ++i) {
      x[i] += drift[i] + deviation[i] * Mixing::mix(root, draws.normal, i);
      add_jumps<Law>(laws, i, expected[i], draws, i, x[i]);
    }
  }

  struct Surprise : NormalSurprise<Mixing> {
    INLINE Surprise(Parameters p, int point, const Lane*, const Lane*, const Lane* normal)
        : NormalSurprise<Mixing>(p.fixed + ASSETS * (1 + Law::NUMBERS), p.at(point) + ASSETS, 1,
                                 normal) {}
  };

  static constexpr bool JUMPS = Law::NUMBERS > 0;
  INLINE static Jumping<Law, ASSETS> jumping(Parameters p, int point) {
    return {p.fixed + ASSETS, p.at(point) + 2 * ASSETS, 0};
  }

  static constexpr bool KNOWN_VOLATILITY = true;
  template <bool PRICES = true>
  INLINE static void observe(Parameters p, int point, const Lane* x, Market& market) {
    const Real* shift = p.at(point) + 3 * ASSETS;
    for (int i = 0; i < ASSETS; ++i) {
      market.log_return[i] = x[i];
      if constexpr (PRICES) market.spot[i] = shift[i] + p.fixed[i] * exp(x[i]);
    }
  }
};

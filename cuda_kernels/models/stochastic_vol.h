// What the models of one asset with a random volatility share. See stochastic_vol.py.
#pragma once
#include "models/market.h"

struct StochasticVolatility : Process {
  typedef ::Market<1, 1> Market;

  INLINE static void observe(Parameters p, int, const Lane* state, Market& market) {
    market.log_return[0] = state[0];
    market.spot[0] = p.fixed[0] * exp(state[0]);
    market.factor[0] = state[1];
  }
};

// linear · z + square · z², less the constant that gives its exponential a mean of 1.
INLINE Lane fair_quadratic(Lane linear, Lane square, Lane z) {
  const Lane room = Real(1) - Real(2) * square;
  return (linear + square * z) * z + Real(0.5) * (log(room) - linear * linear / room);
}

constexpr Real LEAST_SURVIVAL = 0.05;

// The surprise in the log price and the factor.
struct PairSurprise {
  static constexpr int VARIABLES = 2;
  Lane move[2], spread[2], covariance;

  INLINE Lane variance(int i) const { return spread[i]; }

  INLINE void covariances(const Lane* a, const Lane* b, Lane* out) const {
    const Lane price = spread[0] * b[0] + covariance * b[1];
    const Lane factor = covariance * b[0] + spread[1] * b[1];
    out[0] = a[0] * (spread[0] * a[0] + Real(2) * covariance * a[1]) + spread[1] * a[1] * a[1];
    out[1] = a[0] * price + a[1] * factor, out[2] = b[0] * price + b[1] * factor;
  }

  // To what would have had the same effect as the step opened, if so much of that survives it.
  INLINE void take_back(Real survives) {
    const Real scale = 1 / (survives > LEAST_SURVIVAL ? survives : LEAST_SURVIVAL);
    move[1] *= scale, covariance *= scale, spread[1] *= scale * scale;
  }
};

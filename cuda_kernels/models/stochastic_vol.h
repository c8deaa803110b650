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

// A log volatility that reverts to its mean. mrsv.py lays out the columns.
#pragma once
#include "models/stochastic_vol.h"

struct MeanRevertingVolatility : StochasticVolatility {
  template <class Draws>
  INLINE static void advance(Parameters p, int point, const Draws& draws, Lane* state) {
    const Real *row = p.at(point), deviation = row[3];
    const Lane vol = state[1], z = draws.normal[0];
    const Lane median = row[1] * log(vol) + row[2], moved = exp(median + deviation * z);
    const Lane expected =
        sqrt(Real(0.5) * (vol * vol + exp(Real(2) * median + deviation * deviation)));
    const Lane coupled = fair_quadratic(row[4] * expected, min(row[5] * expected, Lane(0.25)), z);
    const Lane rest = row[6] * (vol * vol + moved * moved);
    state[0] += row[0] + coupled - Real(0.5) * rest + sqrt(rest) * draws.normal[1];
    state[1] = moved;
  }

  // To the first order in the shocks.
  struct Surprise : PairSurprise {
    INLINE Surprise(Parameters p, int point, const Lane* opened, const Lane*, const Lane* normal) {
      const Real* row = p.at(point);
      const Lane vol = opened[1], shared = row[4] * vol, own = Real(sqrt(2.0 * row[6])) * vol;
      const Lane swing = row[3] * vol;
      move[0] = shared * normal[0] + own * normal[1], move[1] = swing * normal[0];
      spread[0] = shared * shared + own * own, spread[1] = swing * swing;
      covariance = shared * swing;
      take_back(row[1]);
    }
  };
};

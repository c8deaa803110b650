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
};

// The gains of an approximate delta hedge. See hedge.py.
// Fixed: 1 for a put, and the weight of the average so far.
// Each point: the strike, 1 / the deviation, the exposures, the sizes, the expected moves.
#pragma once
#include "models/market.h"

template <bool LOGARITHMIC, bool AVERAGES>
struct Hedge {
  template <class Market>
  INLINE static void update(Parameters p, int point, const Market& before, const Market& after,
                            const Lane* held, Lane* gains) {
    constexpr int N = Market::ASSETS;
    const Real *row = p.at(point), *exposure = row + 2, *size = exposure + N, *expected = size + N;
    Lane level = AVERAGES ? p.fixed[1] * held[0] : Lane(0), surprise = 0;
    for (int i = 0; i < N; ++i) {
      level += exposure[i] * before.spot[i];
      surprise +=
          size[i] *
          (LOGARITHMIC ? before.spot[i] * (after.log_return[i] - before.log_return[i] - expected[i])
                       : after.spot[i] - expected[i] * before.spot[i]);
    }
    const Lane d = clamp((level - row[0]) * row[1], -8, 8),
               u = d * (Real(0.8) + Real(0.16) * d * d);
    gains[0] += (Real(0.5) * u / sqrt(Real(1) + u * u) + (Real(0.5) - p.fixed[0])) * surprise;
  }

  template <class Market>
  INLINE static Lane value(Parameters, int, const Market&, const Lane* gains) {
    return gains[0];
  }
};

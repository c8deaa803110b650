// The running averages of the first N prices. See averaging.py.
// Each point: half the step's length, and 1 / the years that the average covers.
#pragma once
#include "models/market.h"

constexpr int AVERAGING_COLUMNS = 2;

template <int N>
struct Averaging {
  template <class Market>
  INLINE static void update(Parameters p, int point, const Market& before, const Market& after,
                            Lane* integral) {
    for (int i = 0; i < N; ++i) integral[i] += p.at(point)[0] * (before.spot[i] + after.spot[i]);
  }

  INLINE static void averages(Parameters p, int point, const Lane* integral, Lane* average) {
    for (int i = 0; i < N; ++i) average[i] = p.at(point)[1] * integral[i];
  }
};

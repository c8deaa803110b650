// The sum of a European basket's payoffs with all assets but one at their means. See pellizzari.py.
// Fixed: each asset's slope, then each one's intercept.
#pragma once
#include "models/market.h"

struct Pellizzari : Memoryless {
  template <class Market>
  INLINE static Lane value(Parameters p, int, const Market& market, const Lane*) {
    Lane sum = 0;
    for (int i = 0; i < Market::ASSETS; ++i) {
      sum += max(p.fixed[i] * market.spot[i] + p.fixed[Market::ASSETS + i], Lane(0));
    }
    return sum;
  }
};

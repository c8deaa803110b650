// European options on lognormal indices, valued by Black's formula. See black.py.
// Fixed: the sign, the discount factor to maturity, the strike, then the control's own numbers.
// Each point: the loading on a log return; then for each index the forward's scale,
// ln(scale / strike), the deviation to maturity and its reciprocal.
#pragma once
#include "models/market.h"
#include "normal.h"

constexpr int BLACK_COLUMNS = 4;

// `growth` is exp(u), for an index whose forward is scale · exp(u).
INLINE Lane black_on_index(Parameters p, int point, int index, Lane u, Lane growth) {
  const Real* row = p.at(point) + 1 + index * BLACK_COLUMNS;
  const Lane moneyness = (u + row[1]) * row[3];
  return p.fixed[1] * black(p.fixed[0], row[0] * growth, p.fixed[2], moneyness, row[2]);
}

// One option on a weighted geometric mean of the assets. Its own numbers are the exponents.
struct BlackOnIndex : Memoryless {
  template <class Market>
  INLINE static Lane value(Parameters p, int point, const Market& market, const Lane*) {
    Lane u = 0;
    for (int i = 0; i < Market::ASSETS; ++i) u += p.fixed[3 + i] * market.log_return[i];
    u *= p.at(point)[0];
    return black_on_index(p, point, 0, u, exp(u));
  }
};

// The sum of one option on each asset. Its own numbers are the reciprocals of today's spots, which
// save an exponential unless the prices revert.
template <bool REVERTS>
struct BlackOnEach : Memoryless {
  template <class Market>
  INLINE static Lane value(Parameters p, int point, const Market& market, const Lane*) {
    Lane sum = 0;
    for (int i = 0; i < Market::ASSETS; ++i) {
      const Lane u = REVERTS ? p.at(point)[0] * market.log_return[i] : market.log_return[i];
      sum += black_on_index(p, point, i, u, REVERTS ? exp(u) : market.spot[i] * p.fixed[3 + i]);
    }
    return sum;
  }
};

// One option on the geometric average over time. Each point ends with its weight in that average.
struct BlackOnAverage {
  template <class Market>
  INLINE static void update(Parameters p, int point, const Market&, const Market& after,
                            const Lane*, Lane* sum) {
    sum[0] += p.at(point)[1 + BLACK_COLUMNS] * after.log_return[0];
  }

  template <class Market>
  INLINE static Lane value(Parameters p, int point, const Market& market, const Lane* sum) {
    const Lane u = sum[0] + p.at(point)[0] * market.log_return[0];
    return black_on_index(p, point, 0, u, exp(u));
  }
};

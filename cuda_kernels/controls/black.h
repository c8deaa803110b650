// European options on lognormal indices, valued by Black's formula. See controls.py.
// Fixed: the sign, the discount factor to maturity, the strike, then the index's exponents.
// Each step and index: the forward's scale, ln(scale / strike), the deviation to
// maturity and its reciprocal.
#pragma once
#include "models/market.h"
#include "normal.h"

constexpr int BLACK_COLUMNS = 4;

// `growth` is exp(u), for an index whose log return is u.
INLINE Lane black_on_index(const Real* fixed, const Real* row, Lane u, Lane growth) {
  const Lane moneyness = (u + row[1]) * row[3];
  return fixed[1] * black(fixed[0], row[0] * growth, fixed[2], moneyness, row[2]);
}

// One option on a weighted geometric mean of the assets.
struct BlackOnIndex {
  template <class Market>
  INLINE static Lane value(Parameters p, int step, const Market& market) {
    Lane u = 0;
    for (int i = 0; i < Market::ASSETS; ++i) u += p.fixed[3 + i] * market.log_return[i];
    return black_on_index(p.fixed, p.at(step), u, exp(u));
  }
};

// The sum of one option on each asset, or on the only asset. The numbers in
// the exponents' place are the reciprocals of today's spots.
struct BlackOnEach {
  template <class Market>
  INLINE static Lane value(Parameters p, int step, const Market& market) {
    Lane sum = 0;
    for (int i = 0; i < Market::ASSETS; ++i) {
      sum += black_on_index(p.fixed, p.at(step) + i * BLACK_COLUMNS, market.log_return[i],
                            market.spot[i] * p.fixed[3 + i]);
    }
    return sum;
  }
};

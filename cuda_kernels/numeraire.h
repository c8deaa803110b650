// Money counted in a power of one asset's price. See parts/numeraire.py.
// Each point, after a part's own columns: the power, and the log of that power's mean.
#pragma once
#include "models/market.h"

constexpr int NUMERAIRE_COLUMNS = 2;

template <class Market>
INLINE Lane path_weight(Parameters p, int point, const Market& market) {
  const Real* own = p.at(point + 1) - NUMERAIRE_COLUMNS;
  return exp(own[1] - own[0] * market.log_return[0]);
}

// A claim or a control.
template <class Plain>
struct Weighted : Plain {
  template <class Market, class Quote>
  INLINE static void quote(Parameters p, int point, const Market& market, const Lane* state,
                           Quote& out) {
    Plain::quote(p, point, market, state, out);
    out.value *= path_weight(p, point, market);
  }

  template <class Market>
  INLINE static Lane value(Parameters p, int point, const Market& market, const Lane* state) {
    return Plain::value(p, point, market, state) * path_weight(p, point, market);
  }
};

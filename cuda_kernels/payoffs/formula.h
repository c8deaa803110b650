// The user's own payoff. translate.py writes `Expression` from the parsed tree.
// Fixed: K, then the expression's numbers. Each point, after the averaging's: the discount, t.
#pragma once
#include "payoffs/averaging.h"
#include "payoffs/operations.h"

template <class Expression, int AVERAGES>
struct Formula : Averaging<AVERAGES> {
  typedef ::Quote<AVERAGES> Quote;

  template <class Market>
  INLINE static void quote(Parameters p, int point, const Market& market, const Lane* state,
                           Quote& out) {
    const Real* row = p.at(point) + AVERAGING_COLUMNS;
    Averaging<AVERAGES>::averages(p, point, state, out.summary);
    const Lane value = Expression::value(market.spot, out.summary, p.fixed[0], row[1], p.fixed + 1);
    out.value = row[0] * max(value, Lane(0)) + Real(0) * value;  // NaN unless it is finite.
  }
};

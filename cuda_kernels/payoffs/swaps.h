// Callable products on forward rates. swaps.py lays out the numbers.
// The market's spots are the forwards, and its first factor is the deflator.
#pragma once
#include "models/market.h"

// A swap from one fixing, lengthened a period at a time.
struct Swap {
  Lane bond = 1, annuity = 0;

  INLINE void extend(Real tenor, Lane forward) {
    bond = bond / (Real(1) + tenor * forward);
    annuity += tenor * bond;
  }
  INLINE Lane rate() const { return (Real(1) - bond) / annuity; }
};

struct Swaption : Memoryless {
  typedef ::Quote<2> Quote;

  template <class Market>
  INLINE static void quote(Parameters p, int point, const Market& market, const Lane*, Quote& out) {
    const int now = int(p.at(point)[0]), end = int(p.fixed[1]), first = now < end ? now : end - 1;
    Swap swap;
    for (int j = first; j < end; ++j) swap.extend(p.fixed[0], market.spot[j]);
    const Real size = now < end ? p.fixed[2] : 0;
    out.summary[0] = swap.rate();
    out.summary[1] = market.spot[first];
    out.value =
        max(size * (out.summary[0] - p.fixed[3]) * swap.annuity, Lane(0)) * market.factor[0];
  }
};

struct RangeAccrual {
  typedef ::Quote<6> Quote;
  enum { TENOR, END, SHORT, LONG, SPREAD_FLOOR, LOW, HIGH, SIZE, COUPON, AT_FIXING };

  // One pass gives the short, the long and the co-terminal swap rates.
  INLINE static void summarise(const Real* fixed, const Lane* forward, int rest, Lane* summary) {
    const int brief = int(fixed[SHORT]), lengthy = int(fixed[LONG]);
    Swap swap;
    for (int n = 1; n <= lengthy || n <= rest; ++n) {
      swap.extend(fixed[TENOR], forward[n - 1]);
      if (n == brief) summary[1] = swap.rate();
      if (n == lengthy) summary[2] = swap.rate();
      if (n == rest) summary[3] = swap.rate();
    }
    summary[0] = forward[0];
    summary[4] = indicator(summary[2] - summary[1] >= Lane(fixed[SPREAD_FLOOR]));
    summary[5] = indicator((forward[0] >= Lane(fixed[LOW])) & (forward[0] <= Lane(fixed[HIGH])));
  }

  template <class Market>
  INLINE static void update(Parameters p, int point, const Market&, const Market& after,
                            Lane* state) {
    const Real* row = p.at(point);
    if (row[1] == 0) return;
    const Lane* forward = after.spot + int(row[0]);
    Lane summary[6];
    summarise(p.fixed, forward, 1, summary);
    const Lane met = summary[4] * summary[5];
    const Lane due = row[2] > 0 ? Lane(1) : p.fixed[AT_FIXING] > 0 ? state[1] : met;
    state[0] += p.fixed[SIZE] * (forward[-1] - p.fixed[COUPON] * due) * after.factor[0];
    state[1] = met;
  }

  template <class Market>
  INLINE static void quote(Parameters p, int point, const Market& market, const Lane* state,
                           Quote& out) {
    const int now = int(p.at(point)[0]);
    summarise(p.fixed, market.spot + now, room_for(int(p.fixed[END]) - now), out.summary);
    out.value = state[0];
  }
};

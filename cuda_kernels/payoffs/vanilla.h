// Puts and calls. See vanilla.py.
// Fixed: the strike, the anchor, the weights. Each point, after the averaging's: ± the discount.
#pragma once
#include "payoffs/averaging.h"

// Each underlying writes its level to summary[0], and may add more for the basis.
struct Single {
  static constexpr int SUMMARIES = 2;
  template <class Market>
  INLINE static void summarise(const Real* fixed, const Market& market, Lane* summary) {
    summary[0] = market.spot[0];
    summary[1] = market.log_return[0] + fixed[1];
  }
};

// The second summary grows as the basket's value gathers in fewer assets.
struct Basket {
  static constexpr int SUMMARIES = 2;
  template <class Market>
  INLINE static void summarise(const Real* fixed, const Market& market, Lane* summary) {
    Lane sum = 0, squares = 0;
    for (int i = 0; i < Market::ASSETS; ++i) {
      const Lane holding = fixed[2 + i] * market.spot[i];
      sum += holding;
      squares += holding * holding;
    }
    summary[0] = sum;
    summary[1] = sqrt(squares);
  }
};

struct Geometric {
  static constexpr int SUMMARIES = 1;
  template <class Market>
  INLINE static void summarise(const Real* fixed, const Market& market, Lane* summary) {
    Lane exponent = 0;
    for (int i = 0; i < Market::ASSETS; ++i) exponent += fixed[2 + i] * market.log_return[i];
    summary[0] = fixed[1] * exp(exponent);
  }
};

// The N largest or smallest prices in order, by insertion without branches.
template <int N, bool LARGEST>
struct Extreme {
  static constexpr int SUMMARIES = N;
  template <class Market>
  INLINE static void summarise(const Real*, const Market& market, Lane* leader) {
    UNROLL
    for (int k = 0; k < N; ++k) leader[k] = LARGEST ? -LARGEST_REAL : LARGEST_REAL;
    for (int i = 0; i < Market::ASSETS; ++i) {
      Lane rival = market.spot[i];
      UNROLL
      for (int k = 0; k < N; ++k) {
        const Lane high = max(leader[k], rival), low = min(leader[k], rival);
        leader[k] = LARGEST ? high : low;
        rival = LARGEST ? low : high;
      }
    }
  }
};

template <int SUMMARIES>
INLINE void settle(Parameters p, int point, Quote<SUMMARIES>& out) {
  out.value = max(Lane(0), p.at(point)[AVERAGING_COLUMNS] * (out.summary[0] - p.fixed[0]));
}

template <class Underlying>
struct Vanilla : Averaging<0> {
  typedef ::Quote<Underlying::SUMMARIES> Quote;

  template <class Market>
  INLINE static void quote(Parameters p, int point, const Market& market, const Lane*, Quote& out) {
    Underlying::summarise(p.fixed, market, out.summary);
    settle(p, point, out);
  }
};

struct Average;

template <>
struct Vanilla<Average> : Averaging<1> {
  typedef ::Quote<1> Quote;

  template <class Market>
  INLINE static void quote(Parameters p, int point, const Market&, const Lane* state, Quote& out) {
    averages(p, point, state, out.summary);
    settle(p, point, out);
  }
};

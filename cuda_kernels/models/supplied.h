// The user's own paths, which are written straight into the snapshots. See supplied.py.
// The state is their variables, and then the discounted exercise value.
#pragma once
#include "models/market.h"

template <int VARIABLES>
struct Supplied : Process {
  typedef ::Market<VARIABLES, 1> Market;

  template <class Draws>
  INLINE static void advance(Parameters, int, const Draws&, Lane*) {}

  INLINE static void observe(Parameters, int, const Lane* state, Market& market) {
    for (int i = 0; i < VARIABLES; ++i) market.spot[i] = state[i];
    market.factor[0] = state[VARIABLES];
  }
};

struct SuppliedValue : Memoryless {
  typedef ::Quote<0> Quote;

  // Undefined if any of the path's numbers is not finite.
  template <class Market>
  INLINE static void quote(Parameters, int, const Market& market, const Lane*, Quote& out) {
    Lane poison = Real(0) * market.factor[0];
    for (int i = 0; i < Market::ASSETS; ++i) poison += Real(0) * market.spot[i];
    out.value = max(market.factor[0], Lane(0)) + poison;
  }
};

// The payoff of paths that are only handed out, or that a script pays.
struct NoPayoff : Memoryless {
  typedef ::Quote<0> Quote;

  template <class Market>
  INLINE static void quote(Parameters, int, const Market&, const Lane*, Quote& out) {
    out.value = 0;
  }
};

// Cash dividends, around any model whose state starts with log returns. See dividends.py.
// Each point, after the model's own columns: the cash, as a share of each spot today.
#pragma once
#include "models/market.h"

template <class Motion>
struct Paying : Motion {
  static constexpr bool PAYS = true;

  INLINE static bool pay(Parameters p, int point, Lane* x) {
    constexpr int ASSETS = Motion::Market::ASSETS;
    const Real* share = p.at(point + 1) - ASSETS;
    bool paid = false;
    for (int i = 0; i < ASSETS; ++i) {
      if (share[i] > 0) x[i] = log(max(exp(x[i]) - share[i], Lane(1e-12))), paid = true;
    }
    return paid;
  }
};

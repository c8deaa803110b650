// Compound Poisson jumps in a log price. See jumps.py; `law` is laid out by Jumps.packed.
#pragma once
#include "philox.h"

struct NoJumps {
  static constexpr int NUMBERS = 0;
};

struct NormalJumps {
  static constexpr int NUMBERS = 3;
  INLINE static Lane size(const Real* law, Lane u, Lane v) {
    Lane z, unused;
    box_muller(u, v, z, unused);
    return law[0] + law[1] * z;
  }
};

struct TwoSidedJumps {
  static constexpr int NUMBERS = 3;
  INLINE static Lane size(const Real* law, Lane u, Lane v) {
    return log(u) * select(v < Lane(law[0]), Lane(-law[1]), Lane(law[2]));
  }
};

// Adds a step's jumps to x. Exponential waits, the first from a uniform of the step's own, use up
// the expected count, so any number may fall in one step.
template <class Law, class Draws>
INLINE void add_jumps(const Real* laws, int asset, Real expected, const Draws& draws, int which,
                      Lane& x) {
  if constexpr (Law::NUMBERS > 0) {
    // Most steps have no jump, and ln u ≤ u − 1 shows that without a logarithm.
    if (!any(draws.uniform[which] >= Lane(1 - expected))) return;
    Lane left = expected + log(draws.uniform[which]);
    for (unsigned block = asset << 20; any(left > Lane(0)); ++block) {
      Lane u[4];
      draws.more(block, u);
      x += select(left > Lane(0), Law::size(laws + asset * Law::NUMBERS, u[0], u[1]), Lane(0));
      left += log(u[2]);
    }
  }
}

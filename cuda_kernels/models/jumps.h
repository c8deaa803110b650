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
  INLINE static Real mean(const Real* law) { return law[0]; }
  INLINE static Real mean_square(const Real* law) { return law[0] * law[0] + law[1] * law[1]; }
};

struct TwoSidedJumps {
  static constexpr int NUMBERS = 3;
  INLINE static Lane size(const Real* law, Lane u, Lane v) {
    return log(u) * select(v < Lane(law[0]), Lane(-law[1]), Lane(law[2]));
  }
  INLINE static Real mean(const Real* law) { return law[0] * law[1] - (1 - law[0]) * law[2]; }
  INLINE static Real mean_square(const Real* law) {
    return 2 * (law[0] * law[1] * law[1] + (1 - law[0]) * law[2] * law[2]);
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

// One step's jumps on all the assets, apart from the rest of the step.
template <class Law, int ASSETS>
struct Jumping {
  const Real *laws, *expected;
  int first;  // Of the step's uniforms, the first asset's.

  // Those that the step has. False if it has none.
  template <class Draws>
  INLINE bool drawn(const Draws& draws, Lane* jump) const {
    bool some = false;
    for (int i = 0; i < ASSETS; ++i) {
      jump[i] = 0;
      add_jumps<Law>(laws, i, expected[i], draws, first + i, jump[i]);
      some |= any(jump[i] != Lane(0));
    }
    return some;
  }

  INLINE Real total() const {
    Real sum = 0;
    for (int i = 0; i < ASSETS; ++i) sum += expected[i];
    return sum;
  }

  // Of the sum of an asset's jumps.
  INLINE Real mean(int i) const { return expected[i] * Law::mean(laws + i * Law::NUMBERS); }
  INLINE Real variance(int i) const {
    return expected[i] * Law::mean_square(laws + i * Law::NUMBERS);
  }

  // That it has any.
  INLINE Real chance() const {
    const Real x = total();
    if (x > Real(0.02)) return 1 - first_lane(exp(Lane(-x)));
    return x * (1 - x / 2 * (1 - x / 3 * (1 - x / 4 * (1 - x / 5 * (1 - x / 6)))));
  }

  // Others, as they would be if one were certain.
  template <class Draws>
  INLINE void forced(const Draws& draws, Lane* jump) const {
    for (int i = 0; i < ASSETS; ++i) jump[i] = 0;
    Lane left = total(), wait = Real(1) - chance() * draws.uniform[first];
    Mask jumps = true;
    for (unsigned block = unsigned(ASSETS) << 20; any(jumps); ++block) {
      Lane u[4];
      draws.more(block, u);
      Lane turn = u[3] * total();
      for (int i = 0; i < ASSETS; turn -= expected[i++]) {
        const Mask own = jumps & (turn >= Lane(0)) & (turn < Lane(expected[i]));
        if (any(own)) jump[i] += select(own, Law::size(laws + i * Law::NUMBERS, u[0], u[1]), 0);
      }
      left += log(wait * u[2]);
      wait = 1, jumps = jumps & (left > Lane(0));
    }
  }
};

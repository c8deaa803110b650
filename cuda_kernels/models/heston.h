// Andersen's QE scheme, with the martingale correction. heston.py lays out the columns.
#pragma once
#include "models/jumps.h"
#include "models/stochastic_vol.h"

// The next variance. While it is well clear of zero it is (centre + spread · z)².
struct NextVariance {
  Lane mean, variance, psi, square, centre, spread;

  INLINE NextVariance(const Real* row, Lane v) {
    mean = max(row[1] * v + row[2], Lane(1e-14));
    variance = row[3] * v + row[4];
    psi = variance / (mean * mean);
    const Lane capped = min(psi, Lane(1.5)), root = sqrt(Real(1) - Real(0.5) * capped);
    square = mean * capped / (Real(2) + Real(2) * root);
    centre = sqrt(mean * root), spread = sqrt(square);
  }

  INLINE Mask near_zero() const { return psi > Lane(1.5); }
};

template <class Law>
struct Heston : StochasticVolatility {
  template <class Draws>
  INLINE static void advance(Parameters p, int point, const Draws& draws, Lane* state) {
    const Real *row = p.at(point), exposure = row[5];
    const Lane v = state[1], z = draws.normal[0];
    const NextVariance next(row, v);
    const Lane level = next.centre + next.spread * z;
    Lane moved = level * level;
    Lane coupled =
        fair_quadratic(2 * exposure * next.centre * next.spread, exposure * next.square, z);

    // Near zero it is zero, or with some chance an exponential.
    if (any(next.near_zero())) {
      const Lane chance = Real(2) / (next.psi + Real(1));
      const Lane size = Real(0.5) * next.mean * (next.psi + Real(1));
      const Lane tail = size * log(max(chance / draws.uniform[0], Lane(1)));
      const Lane correction = log(Real(1) + exposure * next.mean / (Real(1) - exposure * size));
      moved = select(next.near_zero(), tail, moved);
      coupled = select(next.near_zero(), exposure * tail - correction, coupled);
    }

    const Lane rest = row[6] * (v + moved);
    state[0] += row[0] + coupled - Real(0.5) * rest + sqrt(rest) * draws.normal[1];
    state[1] = moved;
    add_jumps<Law>(p.fixed + 1, 0, row[7], draws, 1, state[0]);
  }

  struct Surprise : PairSurprise {
    INLINE Surprise(Parameters p, int point, const Lane* opened, const Lane* closed,
                    const Lane* normal) {
      const Real *row = p.at(point), exposure = row[5] - row[6] / 2;
      const NextVariance next(row, opened[1]);
      // Taking the mean off the variance would lose the digits that a huge exposure needs.
      const Lane z = normal[0], linear = Real(2) * next.centre * next.spread;
      move[1] = select(next.near_zero(), closed[1] - next.mean,
                       linear * z + next.square * (z * z - Real(1)));
      move[0] = exposure * move[1] + sqrt(row[6] * (opened[1] + closed[1])) * normal[1];
      spread[1] = next.variance, covariance = exposure * next.variance;
      spread[0] = exposure * covariance + row[6] * (opened[1] + next.mean);
      take_back(row[1]);
    }
  };

  static constexpr bool JUMPS = Law::NUMBERS > 0;
  INLINE static Jumping<Law, 1> jumping(Parameters p, int point) {
    return {p.fixed + 1, p.at(point) + 7, 1};
  }
};

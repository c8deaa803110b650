// Andersen's QE scheme, with the martingale correction. heston.py lays out the columns.
#pragma once
#include "models/jumps.h"
#include "models/stochastic_vol.h"

template <class Law>
struct Heston : StochasticVolatility {
  template <class Draws>
  INLINE static void advance(Parameters p, int point, const Draws& draws, Lane* state) {
    const Real *row = p.at(point), exposure = row[5];
    const Lane v = state[1], z = draws.normal[0];
    const Lane mean = max(row[1] * v + row[2], Lane(1e-14));
    const Lane psi = (row[3] * v + row[4]) / (mean * mean), capped = min(psi, Lane(1.5));

    // A squared normal, while the variance is well clear of zero.
    const Lane root = sqrt(Real(1) - Real(0.5) * capped);
    const Lane square = mean * capped / (Real(2) + Real(2) * root);
    const Lane centre = sqrt(mean * root), spread = sqrt(square), level = centre + spread * z;
    Lane moved = level * level;
    Lane coupled = fair_quadratic(2 * exposure * centre * spread, exposure * square, z);

    // Else zero, or with some chance an exponential.
    if (any(psi > Lane(1.5))) {
      const Lane chance = Real(2) / (psi + Real(1)), size = Real(0.5) * mean * (psi + Real(1));
      const Lane tail = size * log(max(chance / draws.uniform[0], Lane(1)));
      const Lane correction = log(Real(1) + exposure * mean / (Real(1) - exposure * size));
      moved = select(psi > Lane(1.5), tail, moved);
      coupled = select(psi > Lane(1.5), exposure * tail - correction, coupled);
    }

    const Lane rest = row[6] * (v + moved);
    state[0] += row[0] + coupled - Real(0.5) * rest + sqrt(rest) * draws.normal[1];
    state[1] = moved;
    add_jumps<Law>(p.fixed + 1, 0, row[7], draws, 1, state[0]);
  }
};

// Scrambled Sobol points on a Brownian bridge. See sobol.py.
#pragma once
#include "arguments.h"
#include "draws.h"
#include "normal.h"

struct Sobol {
  Buffer<const unsigned> directions;  // [dimension][1 + bits]
  Table bridge;  // Each point: (node, coefficient) pairs, with a coefficient of 0 past the last.
  int dimensions;
  int bits;
};

// The lanes' draws differ only in their lowest bits.
INLINE Lane sobol_coordinate(const unsigned* table, int bits, const Counter& counter) {
  unsigned common = table[0];
  for (int bit = 0; bit < bits; ++bit) common ^= -(counter.first >> bit & 1) & table[1 + bit];
  Word word = common;
  UNROLL
  for (int bit = 0; 1 << bit < LANES; ++bit) {
    word = word ^ where_bit(counter.draw, bit, table[1 + bit]);
  }
  return uniform(word);
}

template <class Draws>
INLINE void reshape(const Sobol& sampler, int member, Draws& draws) {
  const Parameters bridge = parameters_of(sampler.bridge, member);
  const Real* row = bridge.at(draws.point);
  for (int factor = 0; factor < Draws::NORMALS; ++factor) {
    Lane sum = 0;
    for (int k = 0; k < bridge.width && row[k + 1] != 0; k += 2) {
      const int node = int(row[k]), dimension = node * Draws::NORMALS + factor;
      Lane u[4];
      if (dimension < sampler.dimensions) {
        const unsigned* table = sampler.directions.of(member) + dimension * (1 + sampler.bits);
        u[0] = sobol_coordinate(table, sampler.bits, draws.counter);
      } else {
        draws.counter.uniforms(node, BRIDGE_BLOCKS + factor, u);
      }
      sum += row[k + 1] * normal_quantile(u[0]);
    }
    draws.normal[factor] = sum;
  }
}

// Scrambled Sobol points on a Brownian bridge. See sobol.py.
// Each point: (node, coefficient) pairs, with a coefficient of 0 past the last.
#pragma once
#include "draws.h"
#include "job.h"
#include "normal.h"

struct Sobol {
  // The lanes' draws differ only in their lowest bits.
  INLINE static Lane coordinate(const unsigned* table, int bits, const Counter& counter) {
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
  INLINE static void shape(const Job& job, int member, Parameters bridge, Draws& draws) {
    const Index first = Index(member * 2 + job.stream) * job.sobol_dimensions;
    const Real* row = bridge.at(draws.point);
    for (int factor = 0; factor < Draws::NORMALS; ++factor) {
      Lane sum = 0;
      for (int k = 0; k < bridge.width && row[k + 1] != 0; k += 2) {
        const int node = int(row[k]), dimension = node * Draws::NORMALS + factor;
        Lane u[4];
        if (dimension < job.sobol_dimensions) {
          const unsigned* table = job.directions + (first + dimension) * (1 + job.sobol_bits);
          u[0] = coordinate(table, job.sobol_bits, draws.counter);
        } else {
          draws.counter.uniforms(node, BRIDGE_BLOCKS + factor, u);
        }
        sum += row[k + 1] * normal_quantile(u[0]);
      }
      draws.normal[factor] = sum;
    }
  }
};

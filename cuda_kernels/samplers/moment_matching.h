// Gives each step's normals a mean of exactly 0 and a variance of exactly 1 (Cerrato, §4.1).
#pragma once
#include "arguments.h"

struct MomentMatching {
  Buffer<Real> moments;  // [step][normal][mean, 1 / deviation]
};

template <class Draws>
INLINE void reshape(const MomentMatching& sampler, int member, Draws& draws) {
  const Real* moment = sampler.moments.of(member) + Index(draws.point - 1) * Draws::NORMALS * 2;
  for (int k = 0; k < Draws::NORMALS; ++k) {
    draws.normal[k] = (draws.normal[k] - moment[2 * k]) * moment[2 * k + 1];
  }
}

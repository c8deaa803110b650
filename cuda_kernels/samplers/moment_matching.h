// Gives each step's normals a mean of exactly 0 and a variance of exactly 1 (Cerrato, §4.1).
#pragma once
#include "job.h"

struct MomentMatching {
  INLINE static Real* moments(const Job& job, int member, int point, int normals) {
    return job.moments + (Index(member * 2 + job.stream) * job.steps + point - 1) * normals * 2;
  }

  template <class Draws>
  INLINE static void shape(const Job& job, int member, Parameters, Draws& draws) {
    const Real* moment = moments(job, member, draws.point, Draws::NORMALS);
    for (int k = 0; k < Draws::NORMALS; ++k) {
      draws.normal[k] = (draws.normal[k] - moment[2 * k]) * moment[2 * k + 1];
    }
  }
};

// The sample moments that moment matching takes out. One block takes one step.
#pragma once
#include "kernels/paths.h"
#include "samplers/moment_matching.h"

KERNEL(match) {
  const Paths paths(job, block.member);
  const int point = block.item + 1;
  double sum[NORMALS] = {}, squares[NORMALS] = {};
  for (Index draw = thread_rank() * LANES; draw < job.draws; draw += team_size() * LANES) {
    StepDraws draws(paths.counter(job.stream, draw));
    draws.move_to(point);
    for (int k = 0; k < NORMALS; ++k) {
      for_each_lane(select(first_lanes(job.draws - draw), draws.normal[k], Lane(0)),
                    [&](double z) { sum[k] += z, squares[k] += z * z; });
    }
  }
  Real* moment = MomentMatching::moments(job, block.member, point, NORMALS);
  for (int k = 0; k < NORMALS; ++k) {
    const double mean = SIDES == 2 ? 0 : team_sum(sum[k]) / job.draws;
    const double variance = team_sum(squares[k]) / job.draws - mean * mean;
    if (thread_rank() == 0) moment[2 * k] = mean, moment[2 * k + 1] = 1 / sqrt(variance);
  }
}

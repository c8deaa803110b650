// The sample moments that moment matching takes out.
#pragma once
#include "kernels/paths.h"
#include "samplers/moment_matching.h"

struct MomentArguments {
  Inputs inputs;
  Chunks chunks;
  Buffer<double> partials;  // [step][chunk][normal][sum, sum of squares]
  MomentMatching sampler;
  int stream;
};

// One block takes one chunk of one step.
KERNEL(sum_normals, MomentArguments) {
  const Paths paths(args.inputs, block.member);
  double sum[NORMALS] = {}, squares[NORMALS] = {};
  for_each_draw(
      args.chunks, block.item % args.chunks.count, LAMBDA(Index draw) {
        StepDraws draws(paths.counter(args.stream, draw));
        draws.move_to(block.item / args.chunks.count + 1);
        for (int k = 0; k < NORMALS; ++k) {
          for_each_lane(select(first_lanes(args.chunks.draws - draw), draws.normal[k], Lane(0)),
                        [&](double z) { sum[k] += z, squares[k] += z * z; });
        }
      });
  double* out = args.partials.of(block.member) + Index(block.item) * NORMALS * 2;
  for (int k = 0; k < NORMALS; ++k) {
    const double first = team_sum(sum[k]), second = team_sum(squares[k]);
    if (thread_rank() == 0) out[2 * k] = first, out[2 * k + 1] = second;
  }
}

// One block takes one step.
KERNEL(match_moments, MomentArguments) {
  constexpr int SUMS = 2 * NORMALS;
  const int chunks = args.chunks.count;
  const double* partials = args.partials.of(block.member) + Index(block.item) * chunks * SUMS;
  Real* moment = args.sampler.moments.of(block.member) + Index(block.item) * SUMS;
  for (int k = 0; k < SUMS; k += 2) {
    const double mean =
        SIDES == 2 ? 0 : sum_of_chunks(partials + k, chunks, SUMS) / args.chunks.draws;
    const double variance =
        sum_of_chunks(partials + k + 1, chunks, SUMS) / args.chunks.draws - mean * mean;
    if (thread_rank() == 0) moment[k] = mean, moment[k + 1] = 1 / sqrt(variance);
  }
}

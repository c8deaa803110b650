// The mean over the draws of a weighted sum of their totals, and that mean's variance.
#pragma once
#include "arguments.h"

struct WeightedTotal {
  Buffer<const double> total;  // Not read if the weight is 0.
  double weight;
};

struct EstimateArguments {
  WeightedTotal first;
  WeightedTotal second;
  WeightedTotal third;
  Chunks chunks;
  Buffer<double> partials;  // [estimate][chunk][sum, sum of squares]
  Buffer<double> estimate;
};

INLINE double value_of(const EstimateArguments& args, int member, Index draw) {
  const auto of = LAMBDA(const WeightedTotal& term) {
    return term.weight != 0 ? term.weight * term.total.of(member)[draw] : 0;
  };
  return of(args.first) + of(args.second) + of(args.third);
}

// Sums run from the first draw's value, so that equal values have no variance.
KERNEL(sum_draws, EstimateArguments) {
  const double first = value_of(args, block.member, 0);
  double sum = 0, squares = 0;
  for_each_draw<1>(
      args.chunks, block.item, LAMBDA(Index draw) {
        const double offset = value_of(args, block.member, draw) - first;
        sum += offset, squares += offset * offset;
      });
  sum = team_sum(sum), squares = team_sum(squares);
  double* out = args.partials.of(block.member) + 2 * block.item;
  if (thread_rank() == 0) out[0] = sum, out[1] = squares;
}

// One block takes one estimate.
KERNEL(estimate, EstimateArguments) {
  const double* partials =
      args.partials.of(block.member) + Index(2 * block.item) * args.chunks.count;
  const double count = args.chunks.draws;
  const double sum = sum_of_chunks(partials, args.chunks.count, 2);
  const double squares = sum_of_chunks(partials + 1, args.chunks.count, 2);
  if (thread_rank() > 0) return;
  double* out = args.estimate.of(block.member) + 2 * block.item;
  out[0] = value_of(args, block.member, 0) + sum / count;
  out[1] = (squares - sum * sum / count) / (count - 1) / count;
}

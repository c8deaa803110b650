// The sums of the paths' slopes, and of gammas from those in the spots, for solvers/estimate.h.
#pragma once
#include "tangents/walk.h"

// Adds some draws to a tile's sum and sum of squares.
INLINE void tally(const SlopeArguments& args, int member, int result, Index draw, Lane x) {
  double sum = 0, squares = 0;
  for_each_lane(select(first_lanes(args.draws - draw), x, 0),
                [&](double each) { sum += each, squares += each * each; });
  sum = team_sum(sum), squares = team_sum(squares);
  if (thread_rank() > 0) return;
  double* out = args.partials.of(member) + 2 * (Index(result) * args.tiles + draw / TILE);
  out[0] = sum + (draw % TILE ? out[0] : 0);
  out[1] = squares + (draw % TILE ? out[1] : 0);
}

// A move in a spot is worth one in the first normals, so a delta's own slope is its mean times
// their score. The diagonal comes first, and then any pairs, by rows.
INLINE void tally_gammas(const SlopeArguments& args, const Paths& paths, Index draw,
                         const Slopes& found) {
  StepDraws draws(paths.counter(FRESH, draw));
  draws.move_to(1);
  const Parameters weights = parameters_of(args.scores, paths.member);
  int result = args.groups.of(paths.member)[args.group_count];
  Lane score[ASSETS];
  for (int i = 0; i < ASSETS; ++i) {
    score[i] = combine<NORMALS>(weights.at(i), draws.normal);
    const Lane gamma = found.odd[i] * score[i] - weights.at(i)[NORMALS] * found.even[i];
    tally(args, paths.member, result++, draw, gamma / Real(SIDES));
  }
  for (int i = 0; i < ASSETS && args.curvatures > ASSETS; ++i) {
    for (int j = i + 1; j < ASSETS; ++j) {
      const Lane both = found.odd[i] * score[j] + found.odd[j] * score[i];
      tally(args, paths.member, result++, draw, both / Real(2 * SIDES));
    }
  }
}

// One block takes some groups of inputs through one tile of draws.
KERNEL(differentiate, SlopeArguments) {
  const RuledPaths paths(args.inputs, args.rule, block.member);
  Slopes found;
  found.first_group = block.item / args.tiles * GROUPS;
  const int left = args.group_count - found.first_group;
  found.group_count = left < GROUPS ? left : GROUPS;
  found.firsts = args.groups.of(block.member) + found.first_group;
  for (int k = thread_rank() * LANES; k < TILE; k += team_size() * LANES) {
    const Index draw = Index(block.item % args.tiles) * TILE + k;
    for (Lane& sum : found.sum) sum = 0;
    for (int i = 0; i < CURVED * ASSETS; ++i) found.even[i] = found.odd[i] = 0;
    KEEP_ONE_COPY
    for (int side = 0; side < SIDES; ++side) Walk<>(args, paths, found, side).run(draw);
    for (int input = found.firsts[0]; input < found.firsts[found.group_count]; ++input)
      tally(args, block.member, input, draw, found.sum[input - found.firsts[0]] / Real(SIDES));
    if constexpr (CURVED) {
      if (found.first_group == 0) tally_gammas(args, paths, draw, found);
    }
  }
}

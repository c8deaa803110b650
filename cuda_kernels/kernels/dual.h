// Andersen and Broadie's duality gap, a date at a time. See reference/duality.py.
#pragma once
#include "kernels/stopping.h"

struct DualArguments {
  Inputs inputs;
  Rule rule;
  Chunks outer;               // A tile to a chunk.
  Chunks inner;               // Of one outer path.
  Buffer<Real> outer_states;  // [tile][STATE, then the columns below][TILE]
  Buffer<double> inner_sums;  // [outer path][chunk]
  Buffer<double> gap;         // [outer path]
  Buffer<double> forgone;     // [outer path]: what the rule's exercises so far paid above holding.
  int date;
};

constexpr int PROCEEDS_AT = STATE * TILE, CHOICE_AT = PROCEEDS_AT + TILE;
constexpr Real MUST_HOLD = 0, HOLDS = 1, STOPS = 2;

INLINE Real* outer_path(const DualArguments& args, int member, Key draw) {
  return args.outer_states.of(member) + draw / TILE * ((STATE + 2) * TILE) + draw % TILE;
}

// Sets the date before against its inner paths' mean.
INLINE void update_gap(const DualArguments& args, int member, Index draw) {
  const Real* path = outer_path(args, member, draw);
  double &gap = args.gap.of(member)[draw], &forgone = args.forgone.of(member)[draw];
  if (args.date == 0) {
    gap = forgone = 0;
  } else if (path[CHOICE_AT] != MUST_HOLD) {
    double sum = 0;
    for (int k = 0; k < args.inner.count; ++k)
      sum += args.inner_sums.of(member)[draw * args.inner.count + k];
    const double excess = path[PROCEEDS_AT] - sum / (SIDES * args.inner.draws);
    const bool stop = path[CHOICE_AT] == STOPS;
    gap = max(gap, (stop ? 0 : excess) - forgone);
    forgone += stop ? excess : 0 * excess;
  }
  // Adding 0 · forgone keeps an overflow from passing for a gap.
  if (args.date == args.inputs.dates - 1) gap = max(gap, -forgone) + 0 * forgone;
}

// Brings the outer paths to the date, and notes what the rule does there.
KERNEL(step_outer, DualArguments) {
  for_each_draw<1>(
      args.outer, block.item, LAMBDA(Index draw) { update_gap(args, block.member, draw); });
  if (args.date == args.inputs.dates - 1) return;
  const RuledPaths paths(args.inputs, args.rule, block.member);
  for_each_draw(
      args.outer, block.item, LAMBDA(Index draw) {
        Real* path = outer_path(args, block.member, draw);
        Lane state[1][STATE];
        paths.start(state[0]);
        if (args.date > 0) for_each<STATE>(LAMBDA(int k) { state[0][k] = load(path + k * TILE); });
        StepDraws draws(paths.counter(OUTER, draw));
        paths.advance<1>(args.date - 1, args.date, draws, state);
        for_each<STATE>(LAMBDA(int k) { store(path + k * TILE, state[0][k]); });
        Observation seen;
        paths.observe(args.date, state[0], seen);
        paths.consult(args.date, state[0], seen);
        paths.standardise(args.date, seen.feature);
        const Lane choice = select(paths.stops(args.date, seen), Lane(STOPS), Lane(HOLDS));
        store(path + PROCEEDS_AT, seen.proceeds(paths.beta));
        store(path + CHOICE_AT,
              select(seen.exercisable(paths.european_step(args.date)), choice, Lane(MUST_HOLD)));
      });
}

// One block sums the cash flows of one chunk of the inner paths that leave one outer path.
KERNEL(follow_inner, DualArguments) {
  const int outer = block.item / args.inner.count;
  const Real* from = outer_path(args, block.member, outer);
  if (from[CHOICE_AT] == MUST_HOLD) return;
  const RuledPaths paths(args.inputs, args.rule, block.member);
  double sum = 0;
  for_each_draw(
      args.inner, block.item % args.inner.count, LAMBDA(Index draw) {
        Lane state[SIDES][STATE];
        Outcome outcome;
        UNROLL_ON_DEVICE
        for (int side = 0; side < SIDES; ++side) {
          for_each<STATE>(LAMBDA(int k) { state[side][k] = from[k * TILE]; });
        }
        const Counter counter =
            paths.counter(INNER, outer * args.inner.draws + draw, args.date + 1);
        follow_rule(paths, paths, args.date, counter, state, outcome);
        UNROLL
        for (int side = 0; side < SIDES; ++side)
          for_each_lane(outcome.cash[side], [&](double x) { sum += x; });
      });
  sum = team_sum(sum);
  if (thread_rank() == 0) args.inner_sums.of(block.member)[block.item] = sum;
}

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
  Buffer<double> forgone;     // [outer path]: worth above the inner means, since the rule stopped.
  int date;
};

// STOPPED is whether the rule has exercised at an earlier date.
enum { PROCEEDS_AT = STATE, HOLDING_AT, CHOICE_AT, STOPPED_AT };
static_assert(STOPPED_AT + 1 == OUTER_COLUMNS, "duality.py makes room for each column");
constexpr Real MUST_HOLD = 0, HOLDS = 1, STOPS = 2;

INLINE Real* outer_path(const DualArguments& args, int member, Key draw) {
  return args.outer_states.of(member) + draw / TILE * (OUTER_COLUMNS * TILE) + draw % TILE;
}

INLINE bool branches(const Real* path) { return ONE_DATE || path[CHOICE_AT * TILE] != MUST_HOLD; }

// Sets the date before against its inner paths' mean. The gap is counted from the rule's own date.
INLINE void update_gap(const DualArguments& args, int member, Index draw) {
  Real* path = outer_path(args, member, draw);
  Real& stopped = path[STOPPED_AT * TILE];
  double &gap = args.gap.of(member)[draw], &forgone = args.forgone.of(member)[draw];
  if (args.date == 0) {
    gap = -LARGEST_DOUBLE / 2, forgone = stopped = 0;
  } else if (branches(path)) {
    double mean = 0;
    for (int k = 0; k < args.inner.count; ++k)
      mean += args.inner_sums.of(member)[draw * args.inner.count + k];
    mean /= SIDES * args.inner.draws;
    const Real choice = path[CHOICE_AT * TILE], proceeds = path[PROCEEDS_AT * TILE];
    const double worth = choice == STOPS ? proceeds : ONE_DATE ? path[HOLDING_AT * TILE] : mean;
    if (choice != MUST_HOLD) gap = max(gap, proceeds - worth - forgone);
    if (choice == STOPS) stopped = 1;
    gap += stopped > 0 ? 0 : worth - mean;
    forgone += stopped * (worth - mean);
  }
  // Adding 0 · forgone keeps an overflow from passing for a gap.
  if (args.date == args.inputs.dates - 1) gap = max(gap, -forgone) + 0 * forgone;
}

// Runs mirror images on to the next date, where those that hold are worth what the surface says.
INLINE void follow_one_date(const RuledPaths& paths, int origin, const Counter& counter,
                            Lane (*state)[STATE], Outcome& outcome) {
  const int date = origin + 1;
  StepDraws draws(counter);
  Hedger<SIDES> hedger{paths, paths.rule.surfaces};
  paths.advance<SIDES>(origin, date, draws, state, Pseudo{}, &hedger);
  UNROLL_ON_DEVICE
  for (int side = 0; side < SIDES; ++side) {
    Observation seen;
    paths.observe(date, state[side], seen);
    Lane worth = EXACT_CONTROL ? Lane(0) : seen.proceeds(paths.beta);
    if (date < paths.inputs.dates - 1) {
      const Mask stop = paths.judge(date, state[side], seen);
      worth = select(stop, seen.proceeds(paths.beta), -seen.offset(paths.beta));
    }
    outcome.cash[side] = hedger.carry[side].back(worth);
  }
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
        const Mask stop = paths.judge(args.date, state[0], seen);
        const Mask may = seen.exercisable(paths.european_step(args.date));
        store(path + PROCEEDS_AT * TILE, seen.proceeds(paths.beta));
        store(path + HOLDING_AT * TILE, -seen.offset(paths.beta));
        store(path + CHOICE_AT * TILE, select(may, select(stop, STOPS, HOLDS), MUST_HOLD));
      });
}

// One block sums the cash flows of one chunk of the inner paths that leave one outer path.
KERNEL(follow_inner, DualArguments) {
  const int outer = block.item / args.inner.count;
  const Real* from = outer_path(args, block.member, outer);
  if (!branches(from)) return;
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
        ONE_DATE ? follow_one_date(paths, args.date, counter, state, outcome)
                 : follow_rule(paths, paths, args.date, counter, state, outcome);
        UNROLL
        for (int side = 0; side < SIDES; ++side)
          for_each_lane(outcome.cash[side], [&](double x) { sum += x; });
      });
  sum = team_sum(sum);
  if (thread_rank() == 0) args.inner_sums.of(block.member)[block.item] = sum;
}

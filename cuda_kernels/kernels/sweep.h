// The one pass over the paths that each date needs.
#pragma once
#include "kernels/bridge.h"
#include "kernels/moves.h"
#include "kernels/totals.h"

struct SweepArguments {
  Inputs inputs;
  Buffer<Real> columns;
  Summation summation;
  Fit fit;            // The later date's choice is made first, unless its date is −1.
  Position position;  // Then the paths are observed here, unless its date is −1.
  int decision;
  int regress;  // Whether to sum the normal equations.
};

// A sweep jumps about within a tile, which the hardware's own prefetching cannot follow.
INLINE void prefetch_next_tile(const Real* path, const Real* state, int side) {
  for (int k = 0; k < COLUMNS; ++k) prefetch(path + (SIDES * COLUMNS + k) * TILE);
  if (side >= STORED_SIDES) return;
  for (int k = 0; k < STATE && k < 8; ++k) prefetch(state + (STORED_SIDES * STATE + k) * TILE);
}

INLINE void observe_path(const RuledPaths& paths, const Position& at, Index draw, int side,
                         Real* path) {
  prefetch_next_tile(path, stored(at.snapshot, paths.member, draw, side), side);
  Lane state[STATE];
  restore(at.snapshot, paths.member, draw, side, state);
  Observation seen;
  paths.observe(at.date, state, seen);
  paths.standardise(at.date, seen.feature);
  record_moves(paths, at.date, seen, first_lanes(paths.inputs.draws - draw), path);
  for (int f = 0; f < FEATURES; ++f) {
    Real* feature = path + column::features + f * TILE;
    if (REGRESS_LATER && at.date < paths.inputs.dates - 1) {
      store(path + column::regressed + f * TILE,
            is_martingale(f) ? load(feature) : seen.feature[f]);
    }
    store(feature, seen.feature[f]);
  }
}

INLINE void add_path(const Real* path, Index draw, int side, Sums<REGRESSORS>& sums) {
  Lane row[REGRESSORS + 1];
  load_row(path + column::regressed, row);
  row[REGRESSORS] = select(included(path), load(path + column::cash), 0);
  sums.add(row, indicator(included(path)), draw, side);
}

CAPPED_KERNEL(sweep, SweepArguments, RESIDENT_BLOCKS) {
  const RuledPaths paths(args.inputs, args.fit.rule, block.member);
  const auto path = LAMBDA(Index draw, int side) {
    return path_of(args.columns, block.member, draw, side);
  };
  const auto choose = LAMBDA(Index draw, int side) {
    choose_move(args.fit, block.member, args.decision, path(draw, side));
  };
  const auto observe = LAMBDA(Index draw, int side) {
    observe_path(paths, args.position, draw, side, path(draw, side));
  };
  Sums<REGRESSORS> sums(args.summation, block);
  const auto add = LAMBDA(Index draw, int side) { add_path(path(draw, side), draw, side, sums); };

  for_each_group(
      args.summation.chunks, chunk_of(args.summation, block), LAMBDA(Index group) {
        if (args.fit.date >= 0) for_each_path(group, choose);
        if (args.position.date < 0) return;
        step_back(paths, args.position, group);
        for_each_path(group, observe);
        if (args.regress) for_each_path(group, add);
      });
  if (args.regress) sums.finish(args.summation, block);
}

struct CollectArguments {
  Buffer<Real> columns;
  Chunks chunks;
  Deposit deposit;
};

KERNEL(collect, CollectArguments) {
  for_each_draw(
      args.chunks, block.item, LAMBDA(Index draw) {
        Lane cash[SIDES];
        UNROLL
        for (int side = 0; side < SIDES; ++side)
          cash[side] = cash_flow(path_of(args.columns, block.member, draw, side));
        deposit(args.deposit, block.member, draw, cash);
      });
}

// The one pass over the paths that each date needs.
#pragma once
#include "kernels/bridge.h"
#include "kernels/moves.h"
#include "kernels/totals.h"

struct SweepArguments {
  Inputs inputs;
  Buffer<Real> columns;
  Summation summation;
  Fit fit;            // The later date's choice is made first, unless its date is NOWHERE.
  Position position;  // Then the paths are brought here, and observed unless it is today.
  int decision;
  int regress;  // Whether to sum the normal equations.
};

// A sweep jumps about within a tile, which the hardware's own prefetching cannot follow.
INLINE void prefetch_next_tile(const Real* path, const Real* state, int side) {
  for (int k = 0; k < COLUMNS; ++k) prefetch(path + (SIDES * COLUMNS + k) * TILE);
  if (side >= STORED_SIDES) return;
  for (int k = 0; k < STORED && k < 8; ++k) prefetch(state + (STORED_SIDES * STORED + k) * TILE);
}

// Takes a path's cash flow back over the step from a date on a bridge, and returns the learned
// value of holding there.
template <class Model = ::Model>
OUTLINED Lane hedge_on_bridge(const RuledPaths& paths, const Position& at, int date, Index draw,
                              int side, Real* path) {
  Lane holding = 0;
  if constexpr (BACKWARD && HEDGED) {
    struct {
      Lane normal[STATE];
    } draws;
    Lane opened[STATE], closed[STATE];
    restore(at.snapshot, paths.member, draw, side, opened);
    restore(at.snapshot, paths.member, draw, side, draws.normal, STATE);
    for_each<STATE>(LAMBDA(int k) {
      closed[k] = Model::blend(paths.model, date + 2, opened[k], draws.normal[k]);
    });
    typename Model::Market market;
    Model::observe(paths.model, date + 1, opened, market);
    const Guide<Model> guide{paths, paths.rule.surfaces};
    carry_back(guide.hedge(date + 1, market, opened, draws, closed, holding), path);
  }
  return holding;
}

INLINE void observe_path(const RuledPaths& paths, const Position& at, Index draw, int side,
                         Real* path) {
  const Real* snapshot = stored(at.snapshot, paths.member, draw, BACKWARD ? 0 : side);
  prefetch_next_tile(path, snapshot, side);
  Observation seen;
  const bool last = at.date == paths.inputs.dates - 1;
  seen.surface = 0;
  if (HEDGED && !last) {
    if (BACKWARD) seen.surface = hedge_on_bridge(paths, at, at.date, draw, side, path);
    if (!BACKWARD) carry_back(load_carry(path + column::carry), path);
  }
  if (at.date < 0) return;
  if (HEDGED && !BACKWARD)
    store_carry(path + column::carry,
                load_carry(snapshot + (STATE + at.stride / 2 * CARRY) * TILE));
  Lane state[STATE];
  restore(at.snapshot, paths.member, draw, side, state);
  paths.observe(at.date, state, seen);
  if (!last && !(HEDGED && BACKWARD && at.stride == 1)) paths.consult(at.date, state, seen);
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
        const Position& to = args.position;
        if (to.date == NOWHERE) return;
        for (int date = first_passed(paths, to); BACKWARD; --date) {
          bridge_to(paths, to, date, group);
          if (date == to.date) break;
          if (!HEDGED) continue;
          for_each_path(
              group, LAMBDA(Index draw, int side) {
                hedge_on_bridge(paths, to, date, draw, side, path(draw, side));
              });
        }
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

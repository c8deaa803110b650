// The one pass over the paths that each date needs.
#pragma once
#include "kernels/rule.h"

// On the backward bridge one Philox counter, a "group", gives normals to four draws a quarter of a
// tile apart, so that neighbouring lanes always touch neighbouring addresses.
constexpr int QUARTER = TILE / 4;

INLINE Index first_draw(Key group) { return group / QUARTER * TILE + group % QUARTER; }

INLINE void decide(const Job& job, int member, Real* path) {
  Lane row[REGRESSORS + 1];
  load_row(path + column::features, row);
  const Lane continuation = combine<REGRESSORS>(rule_at(job, member, job.decide), row);
  const Mask exercise = exercises(job, member, path, row, continuation);
  const Lane held = ALL_PATHS && job.decision == VALUE ? continuation : load(path + column::cash);
  store(path + column::cash, select(exercise, load(path + column::gain), held));
}

template <class Bridge>
INLINE void step_back(const Job& job, const Paths& paths, Index group) {
  Real* state = paths.stored(0, first_draw(group), 0);
  const Counter counter = paths.counter(job.stream, group);
  const int last = job.dates - 1;
  for (int date = job.date == last ? last : job.date + job.grid; date >= job.date; --date) {
    for (int factor = 0; factor < NORMALS; ++factor) {
      Lane shock[4];
      counter.uniforms(date, factor, shock);
      box_muller(shock[0], shock[1], shock[0], shock[1]);
      box_muller(shock[2], shock[3], shock[2], shock[3]);
      UNROLL
      for (int slot = 0; slot < 4; ++slot) {
        Real* z = state + factor * TILE + slot * QUARTER;
        store(z, date == last ? shock[slot]
                              : Bridge::blend(paths.model, date + 2, load(z), shock[slot]));
      }
    }
  }
}

// Records what a path shows at the new date. Its cash flow is kept as the regression's target.
INLINE void arrive(const Job& job, const Paths& paths, Index draw, int side) {
  Real* path = paths.path(draw, side);
  paths.prefetch_next_tile(path, job.slot, draw, side);
  Lane state[STATE];
  paths.restore(job.slot, draw, side, state);
  Observation seen;
  paths.observe(job.date, state, seen);
  paths.standardise(job.date, seen.feature);

  const bool last = job.date == job.dates - 1;
  const Lane offset = seen.offset(paths.beta), gain = seen.proceeds(paths.beta) + offset;
  if (last) {
    store(path + column::cash, EXACT_CONTROL ? Lane(0) : gain);
  } else if (paths.european_step(job.date)) {
    store(path + column::cash, max(seen.quote.value, seen.control));
  } else if (OFFSET) {
    store(path + column::cash, load(path + column::cash) + (offset - load(path + column::offset)));
  }
  if (OFFSET) store(path + column::offset, offset);

  const Mask in_the_money = seen.quote.value > Lane(0);
  const Lane idle = select(in_the_money, Lane(HELD), Lane(ALL_PATHS ? IDLE : EXCLUDED));
  store(path + column::gain, select(first_lanes(job.draws - draw),
                                    select(seen.exercisable(false), gain, idle), EXCLUDED));
  for (int f = 0; f < FEATURES; ++f) {
    Real* feature = path + column::features + f * TILE;
    if (REGRESS_LATER && !last) {
      store(path + column::regressed + f * TILE,
            is_martingale(f) ? load(feature) : seen.feature[f]);
    }
    store(feature, seen.feature[f]);
  }
}

INLINE void add_path(const Real* path, Index place, Sums<REGRESSORS>& sums) {
  Lane row[REGRESSORS + 1];
  load_row(path + column::regressed, row);
  row[REGRESSORS] = select(included(path), load(path + column::cash), 0);
  sums.add(row, indicator(included(path)), place);
}

template <class Visit>
INLINE void for_each_path(Index group, Visit visit) {
  for (int k = 0; k < 4 * SIDES; ++k) visit(first_draw(group) + k % 4 * QUARTER, k / 4);
}

template <class Bridge>
INLINE void sweep_chunk(const Job& job, Block block) {
  const Paths paths(job, block.member);
  const Index first = Index(job.first_chunk + block.item) * (job.chunk_draws / 4);
  Sums<REGRESSORS> sums(job, block);
  for (int k = thread_rank() * LANES; k < job.chunk_draws / 4; k += team_size() * LANES) {
    const Index group = first + k;
    if (job.decide >= 0) {
      for_each_path(
          group,
          LAMBDA(Index draw, int side) { decide(job, block.member, paths.path(draw, side)); });
    }
    if (job.date < 0) continue;
    if constexpr (BACKWARD) step_back<Bridge>(job, paths, group);
    for_each_path(group, LAMBDA(Index draw, int side) { arrive(job, paths, draw, side); });
    if (!job.accumulate) continue;
    for_each_path(
        group, LAMBDA(Index draw, int side) {
          add_path(paths.path(draw, side), row_of(draw, side), sums);
        });
  }
  if (job.accumulate) sums.finish(job, block);
}

CAPPED_KERNEL(sweep, RESIDENT_BLOCKS) { sweep_chunk<Model>(job, block); }

// Puts the cash flows, averaged over the sides, in each draw's total.
KERNEL(bank) {
  const Paths paths(job, block.member);
  double* total = total_of(job, block.member, job.entry);
  const Index first = Index(job.first_chunk + block.item) * job.chunk_draws;
  for (Index draw = first + thread_rank(); draw < first + job.chunk_draws; draw += team_size()) {
    double sum = 0;
    for (int side = 0; side < SIDES; ++side) {
      const Real* path = paths.path(draw, side);
      sum += path[column::cash] - (OFFSET ? path[column::offset] : 0);
    }
    total[draw] = job.weight0 * (sum / SIDES) + (job.flag ? total[draw] : 0);
  }
}

// The passes over the paths: one sweep a date, and two more for weighted regression.
#pragma once
#include "kernels/paths.h"
#include "kernels/sums.h"

// The gain of a path that may not exercise, and of one that is also outside the regression.
constexpr Real HELD = -HUGE_REAL, EXCLUDED = -2 * HUGE_REAL;

template <int N>
INLINE Lane combine(const Real* coefficient, const Lane* row, int count = N) {
  Lane sum = 0;
  for_regressors<N>(count, LAMBDA(int k) { sum += coefficient[k] * row[k]; });
  return sum;
}

INLINE void load_row(const Real* path, Lane* row) {
  Lane feature[SOME_FEATURES];
  for (int f = 0; f < FEATURES; ++f) feature[f] = load(path + Paths::FEATURE + f * TILE);
  expand(feature, row);
}

INLINE Lane weight_of(const Job& job, int member, const Lane* row) {
  if constexpr (VARIANCE_REGRESSORS == 0) return 1;
  const Real* rule = job.variance_rule + member * REGRESSORS;
  return Real(1) / max(combine<VARIANCE_REGRESSORS>(rule, row), Lane(VARIANCE_FLOOR));
}

INLINE const Real* rule_at(const Job& job, int member, int date) {
  return job.rule + (Index(member) * job.dates + date) * REGRESSORS;
}

// Where a path's row lies in the design tiles.
INLINE Index row_of(Index draw, int side) {
  return (draw / TILE * SIDES + side) * TILE + draw % TILE;
}

// Exercises where the gain beats the continuation value. Left out, a path's fitted value C becomes
// cash + (C − cash) / (1 − leverage), which is compared here without dividing.
INLINE void decide(const Job& job, int member, Real* path) {
  Lane row[REGRESSORS + 1];
  load_row(path, row);
  const Lane cash = load(path + Paths::CASH), gain = load(path + Paths::GAIN);
  const Lane continuation = combine<REGRESSORS>(rule_at(job, member, job.decide), row);
  Mask exercise = gain > continuation;
  if (job.leave_one_out) {
    const Real* whitener = job.whitener + Index(member) * (REGRESSORS * (REGRESSORS + 1) / 2);
    Lane leverage = 0;
    for_regressors<REGRESSORS>(
        REGRESSORS, LAMBDA(int i) {
          const Lane whitened = combine<REGRESSORS>(whitener + i * (i + 1) / 2, row, i + 1);
          leverage += whitened * whitened;
        });
    const Lane slack = Real(1) - weight_of(job, member, row) * leverage;
    exercise = ((gain - cash) * slack > continuation - cash) & (slack > Lane(LEAST_SLACK));
  }
  store(path + Paths::CASH, select(exercise & (gain > Lane(HELD)), gain, cash));
}

INLINE void step_back(const Job& job, const Paths& paths, Index group) {
  Real* state = paths.state(Paths::first_draw(group));
  for (int step = job.start - 1; step >= job.date; --step) {
    for (int factor = 0; factor < Model::SHOCKS; ++factor) {
      Lane shock[4];
      paths.shocks(group, step, factor, shock);
      UNROLL
      for (int slot = 0; slot < 4; ++slot) {
        Real* z = state + factor * TILE + slot * QUARTER;
        const bool last = step == job.dates - 1;
        store(z, last ? shock[slot] : Model::retreat(paths.model, step, load(z), shock[slot]));
      }
    }
  }
}

// Records what a path shows at the new date.
INLINE void arrive(const Job& job, int member, const Paths& paths, Index draw, int side,
                   Real beta) {
  Lane z[Model::SHOCKS];
  const Real mirror = side ? -1 : 1;
  for (int k = 0; k < Model::SHOCKS; ++k) z[k] = mirror * load(paths.state(draw) + k * TILE);
  Observation seen;
  paths.observe(job.date, z, seen);

  Real* path = paths.side(draw, side);
  const Lane gain = seen.payoff - beta * seen.control;
  if (job.start == job.dates) store(path + Paths::CASH, EXACT_CONTROL ? Lane(0) : gain);
  // Holding to maturity is worth the exact control, so less than that is never taken.
  const Mask exercisable = (EXACT_CONTROL ? gain : seen.payoff) > Lane(0);
  const Mask included = first_lanes(job.draws - draw) & (Mask(ALL_PATHS) | (seen.payoff > Lane(0)));
  store(path + Paths::GAIN, select(included, select(exercisable, gain, HELD), EXCLUDED));
  const Real* scaling = job.scaling + (Index(member) * job.dates + job.date) * (2 * FEATURES);
  for (int f = 0; f < FEATURES; ++f) {
    const Lane standard = (seen.feature[f] - scaling[2 * f]) * scaling[2 * f + 1];
    store(path + Paths::FEATURE + f * TILE, clamp(standard, -FEATURE_LIMIT, FEATURE_LIMIT));
  }
}

template <Fit FIT, int N>
INLINE void add_path(const Job& job, int member, const Real* path, Index place, Sums<N>& sums) {
  Lane row[REGRESSORS + 1];
  load_row(path, row);
  Lane target = load(path + Paths::CASH);
  if (FIT == VARIANCE) {
    target -= combine<REGRESSORS>(rule_at(job, member, job.date), row);
    target *= target;
  }
  const Lane weight = FIT == WEIGHTED ? weight_of(job, member, row) : Lane(1);
  const Mask included = load(path + Paths::GAIN) > Lane(EXCLUDED);
  row[N] = select(included, target, 0);
  sums.add(row, select(included, weight, 0), place);
}

template <class Visit>
INLINE void for_each_path(Index group, Visit visit) {
  for (int k = 0; k < 4 * SIDES; ++k) visit(Paths::first_draw(group) + k % 4 * QUARTER, k / 4);
}

KERNEL(sweep) {
  const int member = block.member;
  const Paths paths(job, member);
  const Real beta = job.results[member * RESULTS + CONTROL_COEFFICIENT];
  Sums<REGRESSORS> sums(job, block);
  for_each_group(
      job, block, LAMBDA(Index group) {
        if (job.decide >= 0) {
          for_each_path(
              group, LAMBDA(Index draw, int side) { decide(job, member, paths.side(draw, side)); });
        }
        if (job.date < 0) return;
        step_back(job, paths, group);
        for_each_path(
            group, LAMBDA(Index draw, int side) { arrive(job, member, paths, draw, side, beta); });
        if (!job.accumulate) return;
        for_each_path(
            group, LAMBDA(Index draw, int side) {
              add_path<ORDINARY, REGRESSORS>(job, member, paths.side(draw, side),
                                             row_of(draw, side), sums);
            });
      });
  if (job.accumulate) sums.finish(job, block);
}

template <Fit FIT, int N>
INLINE void refit(const Job& job, Block block) {
  if constexpr (VARIANCE_REGRESSORS > 0) {
    const Paths paths(job, block.member);
    Sums<N> sums(job, block);
    for_each_group(
        job, block, LAMBDA(Index group) {
          for_each_path(
              group, LAMBDA(Index draw, int side) {
                add_path<FIT, N>(job, block.member, paths.side(draw, side), row_of(draw, side),
                                 sums);
              });
        });
    sums.finish(job, block);
  }
}

KERNEL(sum_variance) { refit<VARIANCE, VARIANCE_REGRESSORS>(job, block); }
KERNEL(sum_weighted) { refit<WEIGHTED, REGRESSORS>(job, block); }

// Adds the cash flows, averaged over the sides, to each draw's total.
KERNEL(bank) {
  const Paths paths(job, block.member);
  const Index first = Index(job.first_chunk + block.item) * job.chunk_draws;
  for (Index draw = first + thread_rank(); draw < first + job.chunk_draws; draw += team_size()) {
    double sum = 0;
    for (int side = 0; side < SIDES; ++side) sum += paths.side(draw, side)[Paths::CASH];
    job.totals[block.member * job.padded_draws + draw] += job.weight * (sum / SIDES);
  }
}

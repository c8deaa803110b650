// What a surface is fitted to: single steps from a cloud of states. See reference/learning.py.
#pragma once
#include "surfaces/cloud.h"
#include "surfaces/guide.h"

struct LearnArguments {
  Inputs inputs;
  Surfaces surfaces;
  Cloud cloud;
  Buffer<double> sums;  // [cell]
  double dispersion;
  int point;
};

constexpr int ASSETS = Model::Market::ASSETS, SPLINES = Chart::AXES == 1 ? 4 : 16;

INLINE Real* cloud_state(const Cloud& cloud, int member, int point, int k) {
  return cloud.states.of(member) + (Index(point) * STATE + k) * cloud.paths;
}

// Adds to the log prices the jumps of a step in which one is certain.
template <class Model = ::Model>
INLINE void force_jumps(const Paths& paths, int step, const StepDraws& draws, Lane* state) {
  if constexpr (Model::JUMPS) {
    Lane jump[ASSETS];
    Model::jumping(paths.model, step).forced(draws, jump);
    for (int i = 0; i < ASSETS; ++i) state[i] += jump[i];
  }
}

// One block runs a tile of paths through every step. They spread wider than the model's own, and
// every fourth tile starts with a jump, so that the surface reaches wherever a path may ask.
KERNEL(scatter_cloud, LearnArguments) {
  const Paths paths(args.inputs, block.member);
  const Guide<> guide{paths, args.surfaces};
  for (int k = thread_rank() * LANES; k < TILE; k += team_size() * LANES) {
    const int draw = block.item * TILE + k;
    StepDraws draws(paths.counter(LEARNING, draw));
    Lane state[STATE], opened[STATE];
    paths.start(state);
    if (Model::JUMPS && block.item % 4 == 3) {
      StepDraws leap(paths.counter(LEARNING, draw, 2));
      leap.move_to(1);
      force_jumps(paths, 1, leap, state);
    }
    for (int point = 0; point < args.surfaces.points; ++point) {
      draws.move_to(point + 1);
      for_each<NORMALS>(LAMBDA(int j) { draws.normal[j] *= Real(args.dispersion); });
      Model::pay(paths.model, point + 1, state);
      for_each<STATE>(LAMBDA(int j) {
        store(cloud_state(args.cloud, block.member, point, j) + draw, opened[j] = state[j]);
      });
      Model::Market market;
      Model::observe(paths.model, point, opened, market);
      Model::advance(paths.model, point + 1, draws, state);
      const Model::Surprise surprise(paths.model, point + 1, opened, state, draws.normal);
      const Motion motion = guide.locate(point, market, opened, surprise);
      for (int a = 0; a < Chart::AXES; ++a) {
        Real* marks = marks_at(args.cloud, block.member, point, a) + draw;
        store(marks, motion.at[a]);
        store(marks + args.cloud.paths, abs(motion.shift[a]) / Real(args.dispersion));
      }
      paths.remember(point + 1, market, state);
    }
  }
}

// The date at a point, or −1.
INLINE int date_at(const Paths& paths, int point) {
  int low = 0, high = paths.inputs.dates - 1;
  while (low < high) {
    const int middle = (low + high) / 2;
    paths.point(middle) < point ? low = middle + 1 : high = middle;
  }
  return paths.point(low) == point ? low : -1;
}

// Adds a share of each grid's value at the end of a step, net of any exact control.
OUTLINED void add_values(const Guide<>& guide, int step, const Model::Market& before, Lane* state,
                         Real share, Lane* values) {
  const Paths& paths = guide.paths;
  paths.remember(step, before, state);
  Model::Market market;
  Claim::Quote quote;
  Model::observe(paths.model, step, state, market);
  Claim::quote(paths.claim, step, market, state + CLAIM_AT, quote);
  // The cloud goes where no priced path does, so the payoff may be undefined there.
  const Lane payoff = select(quote.value == quote.value, quote.value, 0);
  const Lane control = Control::value(paths.control, step, market, state + CONTROL_AT);
  const Lane gain = EXACT_CONTROL ? payoff - control : payoff;
  const Mask allowed = Mask(ACCRUES) | ((gain > Lane(0)) & paths.in_window(step, market));
  const int date = date_at(paths, step), ahead = paths.inputs.dates - 1 - date;
  for (int grid = 0; grid < GRIDS; ++grid) {
    Lane value = EXACT_CONTROL ? Lane(0) : gain;
    if (ahead > 0) {
      value = guide.value(grid, step, market, state) + (ACCRUES ? payoff : Lane(0));
      if (date >= 0 && ahead % (1 << grid) == 0) value = select(allowed, max(gain, value), value);
    }
    values[grid] += share * value;
  }
}

// Jumps are too rare for a cell's few paths, so every path is valued without, and with.
template <class Model = ::Model>
INLINE void add_outcomes(const Guide<Model>& guide, int step, const StepDraws& draws,
                         const typename Model::Market& before, Lane* state, Lane* values) {
  Real chance = 0;
  if constexpr (Model::JUMPS) {
    const auto jumping = Model::jumping(guide.paths.model, step);
    Lane jump[ASSETS], leaping[STATE];
    jumping.drawn(draws, jump);
    for (int i = 0; i < ASSETS; ++i) state[i] -= jump[i];
    jumping.forced(draws, jump);
    for (int k = 0; k < STATE; ++k) leaping[k] = k < ASSETS ? state[k] + jump[k] : state[k];
    chance = jumping.chance();
    if (step < guide.surfaces.points) {
      typename Model::Market calm;
      Model::observe(guide.paths.model, step, state, calm);
      const Lane luck = guide.luck(step, calm, state, jumping, jump);
      for (int grid = 0; grid < GRIDS; ++grid) values[grid] -= chance * luck;
    }
    add_values(guide, step, before, leaping, chance, values);
  }
  add_values(guide, step, before, state, 1 - chance, values);
}

// What each spline of the cell would make of the value and the hedge together.
INLINE void fill_row(const Motion& motion, Lane* row) {
  Cubic spline[Chart::AXES][4];
  for (int a = 0; a < Chart::AXES; ++a) {
    for (int k = 0; k < 4; ++k) {
      const Lane alone[4] = {Real(k == 0), Real(k == 1), Real(k == 2), Real(k == 3)};
      spline[a][k] = Cubic(alone, motion.at[a]);
    }
  }
  for (int k = 0; k < 4; ++k) {
    const Cubic& along = spline[0][k];
    const Lane own =
        along.value * (Real(1) + motion.lift) + along.change(motion.shift[0], motion.product[0]);
    if (Chart::AXES == 1) row[k] = own;
    for (int j = 0; j < 4 * (Chart::AXES - 1); ++j) {
      const Cubic& across = spline[Chart::AXES - 1][j];
      row[4 * k + j] = own * across.value + along.slope * across.slope * motion.product[1] +
                       along.value * across.change(motion.shift[1], motion.product[2]);
    }
  }
}

// The regressors and then the targets of a step from some states, with the draws as they stand.
OUTLINED void take_step(const Guide<>& guide, int point, const int* cell, const Lane* opened,
                        const StepDraws& draws, Lane* row) {
  const Paths& paths = guide.paths;
  Model::Market market;
  Model::observe(paths.model, point, opened, market);
  Lane state[STATE];
  for_each<STATE>(LAMBDA(int k) { state[k] = opened[k]; });
  Model::advance(paths.model, point + 1, draws, state);
  const Model::Surprise surprise(paths.model, point + 1, opened, state, draws.normal);
  Motion motion = guide.locate(point, market, opened, surprise);
  for (int a = 0; a < Chart::AXES; ++a) {
    warp(frame_at(guide.surfaces, paths.member, point) + a * FRAME, a, motion);
    motion.at[a] -= Real(cell[a]);
  }
  fill_row(motion, row);

  Lane* values = row + SPLINES;
  Claim::Quote accrued;
  if (ACCRUES) Claim::quote(paths.claim, point, market, opened + CLAIM_AT, accrued);
  for (int grid = 0; grid < GRIDS; ++grid) values[grid] = ACCRUES ? -accrued.value : 0;
  add_outcomes(guide, point + 1, draws, market, state, values);
  for (int grid = 0; grid < GRIDS; ++grid) values[grid] = values[grid] / motion.unit;
}

// One block sums one cell, a few draws at a time. Each draw steps both ways from its state. The
// pair's mean tells of the value, and its difference of the slope, which counts for less.
KERNEL(sum_cell, LearnArguments) {
  constexpr int WIDE = SPLINES + GRIDS, SUMS = cell_sums(SPLINES, GRIDS);
  const Cloud& cloud = args.cloud;
  const int* slots = slots_at(cloud, args.surfaces, block.member, args.point, block.item);
  const int kept = *slots++, across = args.surfaces.across ? args.surfaces.across : 1;
  if (kept == 0) return;
  const int cell[2] = {block.item / across, block.item % across};
  const Paths paths(args.inputs, block.member);
  const Guide<> guide{paths, args.surfaces};
  double* sums = args.sums.of(block.member) + Index(block.item) * SUMS;
  SHARED double rows[WIDE][2 * ROUND];

  for (int first = 0; first < cloud.most; first += ROUND) {
    for (int k = thread_rank() * LANES; k < ROUND; k += team_size() * LANES) {
      Lane opened[STATE], row[2][WIDE];
      int path[LANES];
      for (int lane = 0; lane < LANES; ++lane) path[lane] = slots[(first + k + lane) % kept];
      for_each<STATE>(LAMBDA(int j) {
        opened[j] = picked(cloud_state(cloud, block.member, args.point, j), path);
      });
      StepDraws draws(paths.counter(LEARNING, Index(block.item) * cloud.most + first + k, 1));
      draws.move_to(args.point + 1);
      take_step(guide, args.point, cell, opened, draws, row[0]);
      draws.mirror();
      take_step(guide, args.point, cell, opened, draws, row[1]);
      for (int j = 0; j < WIDE; ++j) {
        store_wide(rows[j] + k, Real(0.5) * (row[0][j] + row[1][j]));
        store_wide(rows[j] + ROUND + k, Real(0.5) * SLOPE_WEIGHT * (row[0][j] - row[1][j]));
      }
    }
    team_sync();
    for (int e = thread_rank(), i = 0, j = e; e < SUMS; e += team_size(), j += team_size()) {
      while (j >= (i < SPLINES ? i + 1 : SPLINES)) j -= i < SPLINES ? i + 1 : SPLINES, ++i;
      sums[e] = (first ? sums[e] : 0) + dot_product<2 * ROUND>(rows[i], rows[j]);
    }
    team_sync();
  }
}

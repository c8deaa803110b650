// What a script's sheets are fitted to: single periods, from a flock of states. See
// reference/sheets.py.
#pragma once
#include "scripts/walk.h"

struct FlockArguments {
  Inputs inputs;
  Sheets sheets;
  Flock flock;
  Buffer<double> sums;  // [batch]
  double dispersion;
  int period;
};

INLINE Real* state_of(const Flock& flock, int member, int period, int k) {
  return flock.states.of(member) + (Index(period) * STATE + k) * flock.paths;
}

struct Dispersed {
  Real by;
};
INLINE void reshape(const Dispersed& sampler, int, StepDraws& draws) {
  for_each<NORMALS>(LAMBDA(int j) { draws.normal[j] *= sampler.by; });
}

// One block runs a tile of paths through every period. None chooses to end. Each takes the other
// choices at a rate of its own, so that few and many are both seen.
KERNEL(scatter_flock, FlockArguments) {
  const Paths paths(args.inputs, block.member);
  for (int k = thread_rank() * LANES; k < TILE; k += team_size() * LANES) {
    const int draw = block.item * TILE + k;
    StepDraws draws(paths.counter(LEARNING, draw));
    Lane urge[room_for(Claim::CHOICES)], u[4] = {};
    if (Claim::FORKS) draws.counter.uniforms(0, URGE_BLOCK, u);
    const Lane rate = u[0] * u[0] * u[0];
    Walker walker;
    for (int period = -1; period + 1 < args.inputs.dates; ++period) {
      if (Claim::FORKS) draws.counter.uniforms(period + 2, URGE_BLOCK, u);
      for (int c = 0; c < Claim::CHOICES; ++c)
        urge[c] = Claim::FORKS >> c & 1 ? rate - u[c % 4] : 0;
      const Policy policy{0, {}, urge};
      if (period < 0) {
        walker.start(paths, policy);
      } else {
        walk<1, false>(paths, period, policy, Dispersed{Real(args.dispersion)}, draws, &walker,
                       [](int) {});
      }
      Scene in(paths, paths.point(period));
      Model::observe(paths.model, paths.point(period), walker.state, in.now);
      Lane variable[Claim::VARIABLES];
      Claim::locate(in, walker.state + CLAIM_AT, variable);
      for (int j = 0; j < Claim::VARIABLES; ++j) {
        store(variable_of(args.flock, args.sheets, block.member, period + 1, j) + draw,
              select(walker.alive(), variable[j], not_a_number()));
      }
      for_each<STATE>(LAMBDA(int j) {
        store(state_of(args.flock, block.member, period + 1, j) + draw, walker.state[j]);
      });
    }
  }
}

// One block sums one batch, a few draws at a time. Each draw goes both ways from its state, in
// every mode, so that all the sheets share their regressors.
KERNEL(sum_batch, FlockArguments) {
  constexpr int TERMS = Claim::TERMS, PAIRS = term_pairs(TERMS, SCRIPT_GRIDS * MODES);
  const Flock& flock = args.flock;
  const int* batch = batch_of(flock, args.sheets, block.member, args.period, block.item);
  const int kept = *batch++;
  if (kept == 0) return;
  const Paths paths(args.inputs, block.member);
  const int opening = paths.point(args.period - 1);
  const Real growth = 1 / paths.claim.at(opening)[DISCOUNT];
  const Real discount = paths.claim.at(paths.point(args.period))[DISCOUNT];
  double* sums = args.sums.of(block.member) + Index(block.item) * PAIRS * SPLINE_PAIRS;
  SHARED double rows[TERMS + SCRIPT_GRIDS * MODES][2 * ROUND], splines[SPLINE_PAIRS][2 * ROUND];

  for (int first = 0; first < flock.most; first += ROUND) {
    for (int k = thread_rank() * LANES; k < ROUND; k += team_size() * LANES) {
      Walker opened;
      int path[LANES];
      for (int lane = 0; lane < LANES; ++lane) path[lane] = batch[(first + k + lane) % kept];
      for_each<STATE>(LAMBDA(int j) {
        opened.state[j] = picked(state_of(flock, block.member, args.period, j), path);
      });
      opened.ending = opened.value = 0;
      opened.open_period(paths, opening, page_of(args.sheets, block.member, args.period, 0), false);
      for (int a = 0, pair = 0; a < 4; ++a) {
        for (int b = 0; b <= a; ++b, ++pair) {
          const Lane both = opened.location.weight[a] * opened.location.weight[b];
          store_wide(splines[pair] + k, both), store_wide(splines[pair] + ROUND + k, both);
        }
      }
      KEEP_ONE_COPY
      for (int sheet = 0; sheet < SCRIPT_GRIDS * MODES; ++sheet) {
        for (int j = 0; j < Claim::FLAGS; ++j) opened.state[CLAIM_AT + j] = Real(sheet >> j & 1);
        Walker walker[2] = {opened, opened};
        StepDraws draws(paths.counter(LEARNING, Index(block.item) * flock.most + first + k, 1));
        const Policy policy{sheet / MODES,
                            page_of(args.sheets, block.member, args.period + 1, sheet / MODES)};
        walk<2, true>(paths, args.period, policy, Pseudo{}, draws, walker, [](int) {});
        UNROLL_ON_DEVICE
        for (int side = 0; side < 2; ++side) {
          // The flock goes where no priced path does, so the script may be undefined there.
          const Lane target = or_zero(walker[side].value) + discount * walker[side].held;
          store_wide(rows[TERMS + sheet] + side * ROUND + k, growth * target);
          if (sheet > 0) continue;
          Lane shock[SHOCKS], term[TERMS];
          walker[side].shocks(shock);
          Claim::expand(opened.location.variable, shock, term);
          for (int j = 0; j < TERMS; ++j) store_wide(rows[j] + side * ROUND + k, term[j]);
        }
      }
    }
    team_sync();
    for (int e = thread_rank(), i = 0, j = e; e < PAIRS; e += team_size(), j += team_size()) {
      while (j >= (i < TERMS ? i + 1 : TERMS)) j -= i < TERMS ? i + 1 : TERMS, ++i;
      weighted_products(rows[i], rows[j], splines, first > 0, sums + e * SPLINE_PAIRS);
    }
    team_sync();
  }
}

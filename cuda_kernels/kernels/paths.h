// One member's paths: how they move, what they show at a date, and where that is kept.
// Model, Claim, Control, the constants, and the functions of the basis come from source.py.
#pragma once
#include "draws.h"
#include "job.h"
#include "samplers/pseudo.h"

// A path's state is the model's numbers, then the claim's, then the control's.
constexpr int CLAIM_AT = MODEL_STATE, CONTROL_AT = CLAIM_AT + CLAIM_STATE;
constexpr int STATE = CONTROL_AT + CONTROL_STATE;

// On a backward bridge a mirror image is minus the state, and is not stored.
constexpr int STORED_SIDES = BACKWARD ? 1 : SIDES;

typedef Draws<NORMALS, UNIFORMS> StepDraws;

struct Observation {
  Model::Market market;
  Claim::Quote quote;
  Lane control, feature[room_for(FEATURES)];

  // What stopping gives, net of the control.
  INLINE Lane proceeds(Real beta) const { return quote.value - beta * control; }

  // The regression's target is the cash flow plus this, which each path knows at the date.
  INLINE Lane offset(Real beta) const {
    return !OFFSET ? Lane(0) : PREMIUM ? -proceeds(beta) : beta * control;
  }

  // Holding to maturity is worth the European value, so less than that is never taken.
  INLINE Mask exercisable(bool european_floor) const {
    return Mask(ACCRUES) | (quote.value > (EXACT_CONTROL || european_floor ? control : Lane(0)));
  }
};

struct Paths {
  const Job& job;
  int member;
  Parameters model, claim, control;
  const Real* own;
  const int* points;
  Real beta;

  INLINE Paths(const Job& job, int member, int variant = 0) : job(job), member(member) {
    own = job.parameters + (Index(member) * job.variants + variant) * job.parameter_count;
    model = part(MODEL), claim = part(CLAIM), control = part(CONTROL);
    points = job.points + Index(member) * job.dates;
    beta = results_of(job, member)[summary::control_coefficient];
  }

  INLINE Parameters part(Part which) const {
    const int* place = job.places + 3 * which;
    return {own + place[0], own + place[1], place[2]};
  }

  INLINE int point(int date) const { return date < 0 ? 0 : points[date]; }

  // Whether the continuation value at a date is the European value itself.
  INLINE bool european_step(int date) const {
    return EUROPEAN_LAST_STEP && date == job.dates - 2 - job.grid;
  }

  INLINE Counter counter(int purpose, Index first, int branch = 0) const {
    const Key* identity = job.identity + 2 * member;
    const unsigned stream = unsigned(identity[1]) + purpose;
    return {identity[0], stream, unsigned(first), counting_from(unsigned(first)), unsigned(branch)};
  }

  // A path's columns, which lie TILE apart. source.py says where each is.
  INLINE Real* path(Key draw, int side) const {
    const Key tile = (member * job.padded_draws + draw) / TILE;
    return job.paths + (tile * SIDES + side) * (COLUMNS * TILE) + draw % TILE;
  }

  INLINE Real* stored(int slot, Key draw, int side) const {
    const Key tile = ((Index(member) * job.snapshots + slot) * job.padded_draws + draw) / TILE;
    return job.states + (tile * STORED_SIDES + side) * (STATE * TILE) + draw % TILE;
  }

  // A sweep jumps about within a tile, which the hardware's own prefetching cannot follow.
  INLINE void prefetch_next_tile(const Real* path, int slot, Index draw, int side) const {
    for (int k = 0; k < COLUMNS; ++k) prefetch(path + (SIDES * COLUMNS + k) * TILE);
    if (side >= STORED_SIDES) return;
    const Real* state = stored(slot, draw + TILE, side);
    for (int k = 0; k < STATE && k < 8; ++k) prefetch(state + k * TILE);
  }

  INLINE void start(Lane* state) const {
    const Real* numbers = part(START).fixed;
    for (int k = 0; k < STATE; ++k) state[k] = numbers[k];
  }

  INLINE void restore(int slot, Index draw, int side, Lane* state) const {
    const Real *from = stored(slot, draw, BACKWARD ? 0 : side), mirror = side ? -1 : 1;
    for (int k = 0; k < STATE; ++k) {
      state[k] = BACKWARD ? mirror * load(from + k * TILE) : load(from + k * TILE);
    }
  }

  // Runs N mirror images forward, from one date to another.
  template <int N, class Sampler = Pseudo>
  INLINE void advance(int origin, int date, StepDraws& draws, Lane (*state)[STATE]) const {
    constexpr bool WATCHES = STATE > MODEL_STATE;
    const int from = point(origin), to = point(date);
    Model::Market before[N];
    for (int step = from + 1; step <= to; ++step) {
      draws.move_to(step);
      Sampler::shape(job, member, part(BRIDGE), draws);
      UNROLL_ON_DEVICE
      for (int side = 0; side < N; ++side) {
        Lane* now = state[side];
        if (side) draws.mirror();
        const bool stale = Model::pay(model, step, now) || step == from + 1;
        if (WATCHES && stale) Model::observe(model, step - 1, now, before[side]);
        Model::advance(model, step, draws, now);
        if constexpr (WATCHES) {
          Model::Market after;
          Model::observe(model, step, now, after);
          Control::update(control, step, before[side], after, now + CLAIM_AT, now + CONTROL_AT);
          Claim::update(claim, step, before[side], after, now + CLAIM_AT);
          before[side] = after;
        }
      }
    }
  }

  // Observing has three parts, so that a caller can make up the market, or stop at the quote.
  INLINE void show(int date, const Lane* state, Observation& seen) const {
    Model::observe(model, point_of(date), state, seen.market);
  }
  INLINE void quote(int date, const Lane* state, Observation& seen) const {
    Claim::quote(claim, point_of(date), seen.market, state + CLAIM_AT, seen.quote);
    if (CHECKED && any(seen.quote.value != seen.quote.value)) {
      results_of(job, member)[summary::fault] = UNDEFINED_PAYOFF;
    }
  }
  INLINE void complete(int date, const Lane* state, Observation& seen) const {
    seen.control = Control::value(control, point_of(date), seen.market, state + CONTROL_AT);
    read_features(seen.market, state, seen.quote, seen.control, seen.feature);
  }
  INLINE void observe(int date, const Lane* state, Observation& seen) const {
    show(date, state, seen);
    quote(date, state, seen);
    complete(date, state, seen);
  }

  INLINE const Real* scaling(int date) const {
    return job.scaling + (Index(member) * job.dates + date) * (2 * FEATURES);
  }

  // Martingales stay as they are, so that they remain martingales.
  INLINE void standardise(int date, Lane* feature) const {
    const Real* scale = scaling(date);
    for (int f = 0; f < FEATURES; ++f) {
      if (is_martingale(f)) continue;
      feature[f] =
          clamp((feature[f] - scale[2 * f]) * scale[2 * f + 1], -FEATURE_LIMIT, FEATURE_LIMIT);
    }
  }

 private:
  INLINE int point_of(int date) const { return BACKWARD ? date + 1 : points[date]; }
};

// Calls `visit` with the first draw of each of this thread's lanes in the block's chunk.
template <class Visit>
INLINE void for_each_draw(const Job& job, Block block, Visit visit) {
  const Index first = Index(job.first_chunk + block.item) * job.chunk_draws;
  for (int k = thread_rank() * LANES; k < job.chunk_draws; k += team_size() * LANES) {
    visit(first + k);
  }
}

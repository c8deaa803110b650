// One member's paths: how they move, and what they show at a date.
// Model, Claim, Control, the constants, and the functions of the basis come from source.py.
#pragma once
#include "arguments.h"
#include "draws.h"
#include "samplers/pseudo.h"

// What defines a member's paths.
struct Inputs {
  Buffer<const Real> numbers;  // [market][market_length]: the contract's own, then bumped ones.
  Buffer<const int> points;    // [date]: its point on the timeline.
  Buffer<const Key> identity;  // The seed and the first stream.
  Buffer<double> undefined_payoff;
  Index market_length;
  Index draws;
  Place model;
  Place claim;
  Place control;
  Place chart;
  Place ridges;
  Place windows;
  Place start;
  int dates;
};

// A path's state is the model's numbers, then the claim's, then the control's.
constexpr int CLAIM_AT = MODEL_STATE, CONTROL_AT = CLAIM_AT + CLAIM_STATE;
constexpr int STATE = CONTROL_AT + CONTROL_STATE;

typedef Draws<NORMALS, UNIFORMS> StepDraws;

struct Observation {
  Model::Market market;
  Claim::Quote quote;
  Lane control, feature[room_for(FEATURES)];
  Lane surface;  // The learned value of holding, where there is one.
  Mask in_window;

  // What stopping gives, net of the control.
  INLINE Lane proceeds(Real beta) const { return quote.value - beta * control; }

  // The regression's target is the cash flow plus this, which each path knows at the date.
  INLINE Lane offset(Real beta) const {
    if (GRIDS) return ACCRUES ? -surface - quote.value : -surface;
    return !OFFSET ? Lane(0) : PREMIUM ? -proceeds(beta) : beta * control;
  }

  // Holding to maturity is worth the European value, so less than that is never taken.
  INLINE Mask exercisable(bool european_floor) const {
    const Mask above = quote.value > (EXACT_CONTROL || european_floor ? control : Lane(0));
    return ACCRUES ? Mask(true) : WINDOWED ? above & in_window : above;
  }
};

struct Unwatched {
  static constexpr bool WATCHES = false;
};

struct Paths {
  const Inputs& inputs;
  int member;
  const Real* numbers;
  Parameters model, claim, control, chart, ridges;

  INLINE Paths(const Inputs& inputs, int member, int market = 0) : inputs(inputs), member(member) {
    numbers = inputs.numbers.of(member) + market * inputs.market_length;
    model = parameters_at(numbers, inputs.model), claim = parameters_at(numbers, inputs.claim);
    control = parameters_at(numbers, inputs.control), chart = parameters_at(numbers, inputs.chart);
    ridges = parameters_at(numbers, inputs.ridges);
  }

  INLINE int point(int date) const { return date < 0 ? 0 : inputs.points.of(member)[date]; }

  INLINE Counter counter(int purpose, Index first, int branch = 0) const {
    const Key* identity = inputs.identity.of(member);
    const unsigned stream = unsigned(identity[1]) + purpose;
    return {identity[0], stream, unsigned(first), counting_from(unsigned(first)), unsigned(branch)};
  }

  INLINE void start(Lane* state) const {
    for_each<STATE>(LAMBDA(int k) { state[k] = numbers[inputs.start.fixed + k]; });
  }

  // Brings the claim and the control to the end of a step that the model has taken.
  INLINE Model::Market remember(int step, const Model::Market& before, Lane* now) const {
    Model::Market after;
    Model::observe(model, step, now, after);
    Control::update(control, step, before, after, now + CLAIM_AT, now + CONTROL_AT);
    Claim::update(claim, step, before, after, now + CLAIM_AT);
    return after;
  }

  // Runs N mirror images forward, from one date to another. A watcher sees both ends of each step.
  template <int N, class Sampler = Pseudo, class Watcher = Unwatched>
  INLINE void advance(int origin, int date, StepDraws& draws, Lane (*state)[STATE],
                      const Sampler& sampler = {}, Watcher* watcher = nullptr) const {
    constexpr bool REMEMBERS = STATE > MODEL_STATE;
    const int from = point(origin), to = point(date);
    Model::Market before[N];
    for (int step = from + 1; step <= to; ++step) {
      draws.move_to(step);
      reshape(sampler, member, draws);
      UNROLL_ON_DEVICE
      for (int side = 0; side < N; ++side) {
        Lane *now = state[side], opened[STATE];
        if (side) draws.mirror();
        const bool stale = Model::pay(model, step, now) || step == from + 1;
        if (REMEMBERS && stale) Model::observe(model, step - 1, now, before[side]);
        if (Watcher::WATCHES) for_each<STATE>(LAMBDA(int k) { opened[k] = now[k]; });
        Model::advance(model, step, draws, now);
        if constexpr (Watcher::WATCHES) {
          if (watcher) watcher->watch(step, side, opened, draws, now);
        }
        if constexpr (REMEMBERS) before[side] = remember(step, before[side], now);
      }
    }
  }

  // Whether exercise is not known to be wrong.
  INLINE Mask in_window(int point, const Model::Market& market) const {
    if (!WINDOWED) return true;
    const Real* window = parameters_at(numbers, inputs.windows).at(point);
    return (market.spot[0] > Lane(window[0])) & (market.spot[0] < Lane(window[1]));
  }

  // Observing has three parts, so that a caller can make up the market, or stop at the quote.
  INLINE void show(int date, const Lane* state, Observation& seen) const {
    Model::observe(model, point_of(date), state, seen.market);
  }
  INLINE void quote(int date, const Lane* state, Observation& seen) const {
    Claim::quote(claim, point_of(date), seen.market, state + CLAIM_AT, seen.quote);
    if (CHECKED && any(seen.quote.value != seen.quote.value)) {
      *inputs.undefined_payoff.of(member) = 1;
    }
  }
  INLINE void complete(int date, const Lane* state, Observation& seen) const {
    seen.control = Control::value(control, point_of(date), seen.market, state + CONTROL_AT);
    seen.in_window = in_window(point_of(date), seen.market);
    read_features(seen.market, state, seen.quote, seen.control, seen.feature);
  }
  INLINE void observe(int date, const Lane* state, Observation& seen) const {
    show(date, state, seen);
    quote(date, state, seen);
    complete(date, state, seen);
  }

 private:
  INLINE int point_of(int date) const {
    return BACKWARD ? date + 1 : inputs.points.of(member)[date];
  }
};

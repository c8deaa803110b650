// How paths read the learned surfaces, and hedge by them. See reference/guide.py.
#pragma once
#include "kernels/paths.h"
#include "normal.h"
#include "surfaces/spline.h"

// A cash flow c at the end of some steps is worth paid + kept · c at their start.
struct Carry {
  Lane paid = 0, kept = 1;

  INLINE Lane back(Lane cash) const { return RIDGES ? paid + kept * cash : paid + cash; }
  INLINE Carry then(const Carry& later) const { return {back(later.paid), kept * later.kept}; }
};
constexpr int CARRY = !HEDGED ? 0 : RIDGES ? 2 : 1;

INLINE void store_carry(Real* to, const Carry& carry) {
  store(to, carry.paid);
  if (RIDGES) store(to + TILE, carry.kept);
}
INLINE Carry load_carry(const Real* from) { return {load(from), RIDGES ? load(from + TILE) : 1}; }

// Templated, so that a model with no surprise of its own still compiles where nothing is learned.
template <class Model = ::Model, class Chart = ::Chart>
struct Guide {
  typedef typename Model::Market Market;
  typedef typename Model::Surprise Surprise;
  static constexpr int ASSETS = Market::ASSETS;

  const Paths& paths;
  const Surfaces& surfaces;

  // `state` has opened the step from the point: any dividends are paid.
  template <class Moves>
  INLINE Motion locate(int point, const Market& market, const Lane* state,
                       const Moves& surprise) const {
    Axis<Surprise::VARIABLES> axis[Chart::AXES];
    Chart::read(paths.chart, point, market, state + CLAIM_AT, axis);
    Motion motion = motion_of<Chart::BENT>(axis, surprise);
    Chart::reshape(paths.chart, point, market, motion);
    return motion;
  }

  template <class Moves = Stillness>
  INLINE Reading read(int grid, int point, const Market& market, const Lane* state,
                      const Moves& surprise = {}) const {
    Motion motion = locate(point, market, state, surprise);
    return read_at(grid, point, motion);
  }

  // The value of holding at a point where the market is as shown, net of any exact control and of
  // what has accrued.
  OUTLINED Lane value(int grid, int point, const Market& shown, const Lane* state) const {
    if constexpr (!Model::PAYS) {
      return open_value(grid, point, shown, state);
    } else {
      Lane opened[STATE];
      for_each<STATE>(LAMBDA(int k) { opened[k] = state[k]; });
      Market market = shown;
      if (Model::pay(paths.model, point + 1, opened))
        Model::observe(paths.model, point, opened, market);
      return open_value(grid, point, market, opened);
    }
  }

  // Over the step from a point. `holding` is given the value there, on the first grid.
  template <class Draws>
  INLINE Carry hedge(int point, const Market& market, const Lane* opened, const Draws& draws,
                     const Lane* closed, Lane& holding) const {
    const Surprise surprise(paths.model, point + 1, opened, closed, draws.normal);
    Lane jump[ASSETS];
    Market calm = market;
    if constexpr (Model::JUMPS) {  // The surface already allows for the jumps' mean.
      for_each<ASSETS>(
          LAMBDA(int i) { jump[i] = -Model::jumping(paths.model, point + 1).mean(i); });
      calm = moved(market, jump);
    }
    const Reading here = read(0, point, calm, opened, surprise);
    Lane gains = here.hedge;
    if constexpr (Model::JUMPS) {
      // What a jump gains is made fair by another, which is drawn as if one were certain.
      const auto jumping = Model::jumping(paths.model, point + 1);
      jumping.forced(draws, jump);
      const Lane shadow = read(0, point, moved(calm, jump), opened).value;
      gains -= jumping.chance() * (shadow - here.value - luck(point, calm, opened, jumping, jump));
      if (jumping.drawn(draws, jump)) {
        const Reading there = read(0, point, moved(calm, jump), opened, surprise);
        gains += (there.value - here.value) + (there.hedge - here.hedge);
      }
    }
    Carry carry;
    holding = here.value;
    if constexpr (RIDGES > 0) {
      Market end;
      Model::observe(paths.model, point + 1, closed, end);
      if constexpr (Model::JUMPS) {
        for_each<ASSETS>(LAMBDA(int i) { jump[i] = -jump[i]; });
        end = moved(end, jump);
      }
      for (int ridge = 0; ridge < RIDGES; ++ridge)
        carry = carry.then(order(ridge, point, market, end, opened, surprise, holding, gains));
    }
    carry.paid -= gains;
    return carry;
  }

  // The surface's slope in each of the model's variables, and that slope's change with a surprise.
  INLINE void expose(int point, const Market& market, const Lane* state, const Surprise& surprise,
                     Lane* slope, Lane* change) const {
    constexpr int VARIABLES = Surprise::VARIABLES;
    Axis<VARIABLES> axis[Chart::AXES];
    Chart::read(paths.chart, point, market, state + CLAIM_AT, axis);
    const Motion linear = motion_of<false>(axis, surprise);
    for_each<VARIABLES>(LAMBDA(int i) { slope[i] = change[i] = 0; });
    UNROLL_ON_DEVICE
    for (int a = 0; a < Chart::AXES; ++a) {
      Motion unit = motion_of<false>(axis, Stillness{}), paired = unit;
      unit.shift[a] = 1;
      paired.product[2 * a] = Real(2) * linear.shift[a], paired.product[1] = linear.shift[1 - a];
      Chart::reshape(paths.chart, point, market, unit);
      Chart::reshape(paths.chart, point, market, paired);
      const Lane first = read_at(0, point, unit).hedge, second = read_at(0, point, paired).hedge;
      for_each<VARIABLES>(LAMBDA(int i) {
        slope[i] += first * axis[a].slope[i], change[i] += second * axis[a].slope[i];
        if (Chart::BENT) change[i] += first * axis[a].bend[i] * surprise.move[i];
      });
    }
  }

  // The part of a value after forced jumps that is down to their size, with a mean of zero: a
  // parabola through the values at their mean and √3 deviations either way. Derivatives would not
  // do, as a jump spans many cells. Where jumps are rare, forced ones weigh too little to matter.
  template <class Jumping>
  OUTLINED Lane luck(int point, const Market& calm, const Lane* state, const Jumping& jumping,
                     const Lane* forced) const {
    const Real chance = jumping.chance();
    if (chance < FREQUENT_JUMPS) return 0;
    Lane mean[ASSETS], lean[ASSETS], luck = 0;
    for_each<ASSETS>(LAMBDA(int i) { mean[i] = jumping.mean(i) / chance; });
    const Market typical = moved(calm, mean);
    const Lane middle = outlined_value(point, typical, state);
    Axis<Surprise::VARIABLES> axis[Chart::AXES];
    Chart::read(paths.chart, point, typical, state + CLAIM_AT, axis);
    // Along each of two assets, or along the first axis of more.
    for (int way = 0; way < (ASSETS == 2 ? 2 : 1); ++way) {
      const auto weight = LAMBDA(int i) { return ASSETS > 2 ? axis[0].slope[i] : Lane(i == way); };
      Lane level = 0, move = 0, variance = 0;
      for_each<ASSETS>(LAMBDA(int i) { level += weight(i) * mean[i]; });
      for_each<ASSETS>(LAMBDA(int i) {
        lean[i] = jumping.variance(i) / chance * weight(i) + (chance - 1) * level * mean[i];
        variance += weight(i) * lean[i], move += weight(i) * (forced[i] - mean[i]);
      });
      const Lane scale = select(variance > Lane(0), Real(1) / sqrt(Real(3) * variance), 0);
      for_each<ASSETS>(LAMBDA(int i) { lean[i] *= Real(3) * scale; });
      const Lane up = outlined_value(point, moved(typical, lean), state), z = move * scale;
      for_each<ASSETS>(LAMBDA(int i) { lean[i] = -lean[i]; });
      const Lane down = outlined_value(point, moved(typical, lean), state);
      luck += (up - down) * z + (up + down - Real(2) * middle) * (z * z - Real(1. / 3));
    }
    return Real(0.5) * luck;
  }

 private:
  OUTLINED Lane outlined_value(int point, const Market& market, const Lane* state) const {
    return read(0, point, market, state).value;
  }

  INLINE Reading read_at(int grid, int point, Motion& motion) const {
    return read_surface<Chart::AXES>(surfaces, frame_at(surfaces, paths.member, point),
                                     surface_at(surfaces, paths.member, grid, point), motion);
  }

  INLINE static Market moved(Market market, const Lane* by) {
    for_each<ASSETS>(LAMBDA(int i) {
      market.log_return[i] += by[i];
      market.spot[i] *= exp(by[i]);
    });
    return market;
  }

  INLINE Lane open_value(int grid, int point, const Market& market, const Lane* state) const {
    Lane value = read(grid, point, market, state).value;
    if constexpr (RIDGES > 0) {
      const Lane none[NORMALS] = {};
      const Lane deviation = deviation_across(Surprise(paths.model, point + 1, state, state, none));
      for (int ridge = 0; ridge < RIDGES; ++ridge) {
        const Lane gap = gap_to(ridge, point, market), distance = abs(gap) / deviation;
        if (!any(distance < Lane(RIDGE_REACH))) continue;
        Lane payoff, slope;
        value += excess_on(grid, point, onto(gap, market), state, payoff) * cusp(distance, slope);
      }
    }
    return value;
  }

  // A ridge is a line in the log prices, on which the payoff jumps or has a concave kink. Fixed:
  // its normal, then the way in which paths reach it. Each point: where each ridge lies.
  INLINE Lane gap_to(int ridge, int point, const Market& market) const {
    Lane gap = -paths.ridges.at(point)[ridge];
    for (int i = 0; i < ASSETS; ++i) gap += paths.ridges.fixed[i] * market.log_return[i];
    return gap;
  }

  INLINE Market onto(Lane gap, const Market& market) const {
    Lane by[ASSETS];
    for (int i = 0; i < ASSETS; ++i) by[i] = -paths.ridges.fixed[ASSETS + i] * clamp(gap, -9, 9);
    return moved(market, by);
  }

  INLINE Lane deviation_across(const Surprise& surprise) const {
    Lane normal[Surprise::VARIABLES], variance[3];
    for (int i = 0; i < Surprise::VARIABLES; ++i)
      normal[i] = i < ASSETS ? paths.ridges.fixed[i] : 0;
    surprise.covariances(normal, normal, variance);
    return sqrt(max(variance[0], Lane(Real(1e-18))));
  }

  INLINE Lane payoff_in(int point, const Market& market, const Lane* state) const {
    Claim::Quote quote;
    Claim::quote(paths.claim, point, market, state + CLAIM_AT, quote);
    return select(quote.value > Lane(0), quote.value, 0);
  }

  // By how much exercise on a ridge beats waiting a step there, or 0.
  OUTLINED Lane excess_on(int grid, int point, const Market& market, const Lane* state,
                          Lane& payoff) const {
    payoff = payoff_in(point, market, state);
    return max(payoff - max(read(grid, point, market, state).value, Lane(0)), Lane(0));
  }

  // The share of that excess which an order is worth, so many of a step's deviations away.
  INLINE static Lane cusp(Lane distance, Lane& slope) {
    const Lane density = select(distance < Lane(RIDGE_REACH), exp(-distance * distance / 2), 0);
    distance = min(distance, Lane(RIDGE_REACH));
    slope = -ROOT_TWO_PI * density * scaled_tail(distance);
    return density + distance * slope;
  }

  // An order to exercise as soon as the path touches a ridge, if that is best. The bridge between
  // the step's ends gives the chance of a touch, and its mean time.
  OUTLINED Carry order(int ridge, int point, const Market& market, const Market& end,
                       const Lane* state, const Surprise& surprise, Lane& holding,
                       Lane& gains) const {
    const Lane gap = gap_to(ridge, point, market), deviation = deviation_across(surprise);
    const Lane last_gap = gap_to(RIDGES + ridge, point, end);
    const Lane from = abs(gap) / deviation, to = abs(last_gap) / deviation;
    const Mask crossed = gap * last_gap < Lane(0), near = crossed | (from < Lane(RIDGE_REACH));
    if (!any(near)) return {};
    Lane first, slope, move = 0;
    const Lane excess = excess_on(0, point, onto(gap, market), state, first);
    holding += excess * cusp(from, slope);
    for (int i = 0; i < ASSETS; ++i) move += paths.ridges.fixed[i] * surprise.move[i];
    gains += excess * slope * select(gap < Lane(0), -move, move) / deviation;

    const Lane touch = select(crossed, 1, exp(Real(-2) * from * to));
    const Lane chance = select(near & (excess > Lane(0)), touch, 0);
    const Lane when = min(ROOT_TWO_PI * from * scaled_tail(from + to), Lane(1));
    const Lane last = payoff_in(point + 1, onto(last_gap, end), state);
    return {chance * (first + when * (last - first)), Real(1) - chance};
  }
};

// Hedges the steps that `Paths::advance` takes after a point.
template <int N>
struct Hedger {
  static constexpr bool WATCHES = HEDGED;
  const Paths& paths;
  const Surfaces& surfaces;
  Carry carry[N];

  template <class Model = ::Model>
  INLINE void watch(int step, int side, const Lane* opened, const StepDraws& draws,
                    const Lane* closed) {
    typename Model::Market market;
    Model::observe(paths.model, step - 1, opened, market);
    Lane unused;
    const Guide<Model> guide{paths, surfaces};
    carry[side] = carry[side].then(guide.hedge(step - 1, market, opened, draws, closed, unused));
  }
};

// A fresh path under the fitted rule, which carries its cash flow's slope in several inputs at
// once. Its date of exercise stays where it is. See reference/slopes.py.
#pragma once
#include "kernels/rule.h"

// The inputs of a group share the model's slopes: it has one input, or one for each asset, which
// moves no other asset. A block takes GROUPS of them, with no more than OUTPUTS inputs in all.
struct SlopeArguments {
  Inputs inputs;
  Rule rule;
  Rule coarse;    // On every second date.
  Table motions;  // [group]: duals of the log spots, the model's start, and its numbers.
  Table payoffs;  // [input]: duals of the rest of the start, and the claim's and control's numbers.
  Table scores;   // [asset]: each first normal's weight in its score, then its delta's own fall.
  Buffer<const int> groups;  // Each one's first input, and last the number of inputs.
  Buffer<double> partials;   // [input, then curvature][tile][sum, sum of squares]
  double weight;             // Of the cash flow under `rule`.
  double coarse_weight;      // 0 where there is one grid.
  Index draws;
  int tiles;
  int group_count;
  int curvatures;
  int twins;  // Whether a mirror image differs in its first step alone.
};

constexpr int ASSETS = Model::Market::ASSETS, HELD_STATE = STATE - MODEL_STATE;

INLINE const tangent::Real* duals_at(const Table& table, int member, int row) {
  return reinterpret_cast<const tangent::Real*>(parameters_of(table, member).at(row));
}

INLINE tangent::Parameters parameters_at(const tangent::Real* numbers, Place place, int skipped) {
  return {numbers + (place.fixed - skipped), numbers + (place.rows - skipped), place.width};
}

// What a block has found, for the draws in hand.
struct Slopes {
  int first_group, group_count;
  const int* firsts;
  Lane sum[OUTPUTS];
  // The deltas without an inexact control: with the mirror image's added, and taken away.
  Lane even[CURVED ? ASSETS : 1], odd[CURVED ? ASSETS : 1];
};

template <class Model = ::Model>
struct Walk {
  typedef tangent::Model Twin;
  typedef tangent::Model::Market TwinMarket;

  const SlopeArguments& args;
  const RuledPaths& paths;
  Slopes& found;
  Real sign;
  Lane earlier[STATE], state[STATE];
  Lane moved[GROUPS][MODEL_STATE], held[OUTPUTS][room_for(HELD_STATE)];  // The state's slopes.

  INLINE Walk(const SlopeArguments& args, const RuledPaths& paths, Slopes& found, int side)
      : args(args), paths(paths), found(found), sign(side ? -1 : 1) {
    paths.start(state);
    for (int g = 0; g < found.group_count; ++g) {
      const tangent::Real* start = duals_at(args.motions, paths.member, found.first_group + g);
      for_each<MODEL_STATE>(LAMBDA(int k) { moved[g][k] = start[ASSETS + k].slope; });
    }
    for (int input = found.firsts[0]; input < found.firsts[found.group_count]; ++input) {
      const tangent::Real* start = duals_at(args.payoffs, paths.member, input);
      for_each<HELD_STATE>(LAMBDA(int k) { held[input - found.firsts[0]][k] = start[k].slope; });
    }
  }

  INLINE void run(Index draw) {
    StepDraws draws(paths.counter(FRESH, draw));
    Mask alive[2] = {true, args.coarse_weight != 0};
    Lane share = 1;
    for (int step = 1, date = 0; any(alive[0] | alive[1]); ++step) {
      draws.move_to(step);
      if (sign < 0 && (step == 1 || !args.twins)) draws.mirror();
      const Exposure exposure = advance(step, draws);
      const Lane paid = step == paths.point(date) ? stop(date++, alive) : Lane(0);
      for (int g = 0; g < found.group_count; ++g) carry(g, step, draws, exposure, share, paid);
      share -= paid;
    }
  }

 private:
  // The surface's slope in each of the model's variables, and its change with the step's surprise.
  struct Exposure {
    static constexpr int VARIABLES = EXPOSED ? Model::Surprise::VARIABLES : 1;
    Lane slope[VARIABLES], change[VARIABLES];
  };

  INLINE Exposure advance(int step, const StepDraws& draws) {
    Lane opened[STATE];
    for_each<STATE>(LAMBDA(int k) { earlier[k] = state[k]; });
    Model::pay(paths.model, step, state);
    for_each<STATE>(LAMBDA(int k) { opened[k] = state[k]; });
    typename Model::Market before;
    Model::observe(paths.model, step - 1, opened, before);
    Model::advance(paths.model, step, draws, state);
    Exposure exposure;
    if constexpr (EXPOSED) {
      if (step > 1) {  // `carry` leaves out the first step's hedge.
        const typename Model::Surprise surprise(paths.model, step, opened, state, draws.normal);
        const Guide<Model> guide{paths, paths.rule.surfaces};
        guide.expose(step - 1, before, opened, surprise, exposure.slope, exposure.change);
      }
    }
    if (HELD_STATE) paths.remember(step, before, state);
    return exposure;
  }

  // The share of the cash flow that is paid at a date: the weights of the grids that stop there.
  INLINE Lane stop(int date, Mask* alive) const {
    const int ahead = paths.inputs.dates - 1 - date;
    Observation seen;
    paths.show(date, state, seen);
    paths.quote(date, state, seen);
    Mask stops[2] = {ahead == 0, ahead == 0};
    if (ahead > 0 && any((alive[0] | alive[1]) & (seen.quote.value > Lane(0)))) {
      paths.complete(date, state, seen);
      stops[0] = paths.judge(date, state, seen);
      if (GRIDS > 1 && ahead % 2 == 0) {
        const RuledPaths coarse(args.inputs, args.coarse, paths.member);
        coarse.consult(date, state, seen);
        stops[1] = coarse.stops(date, seen);
      }
    }
    const Lane paid = Real(args.weight) * indicator(alive[0] & stops[0]) +
                      Real(args.coarse_weight) * indicator(alive[1] & stops[1]);
    alive[0] = alive[0] & !stops[0], alive[1] = alive[1] & !stops[1];
    return EXACT_CONTROL && ahead == 0 ? Lane(0) : paid;
  }

  INLINE void add(int input, Lane share, Lane slope, bool in_gamma = true) {
    const Lane term = select(share != Lane(0), share * slope, 0);
    found.sum[input - found.firsts[0]] += term;
    if (CURVED && in_gamma && input < ASSETS)
      found.even[input] += term, found.odd[input] += sign * term;
  }

  // Takes a group's slopes through the step.
  INLINE void carry(int g, int step, const StepDraws& plain, const Exposure& exposure, Lane share,
                    Lane paid) {
    const tangent::Real* own = duals_at(args.motions, paths.member, found.first_group + g);
    const tangent::Parameters p = parameters_at(own + ASSETS + MODEL_STATE, args.inputs.model, 0);
    const tangent::Draws<StepDraws> draws(plain);
    tangent::Lane opened[MODEL_STATE], closed[MODEL_STATE];
    for_each<MODEL_STATE>(LAMBDA(int k) { opened[k] = {earlier[k], moved[g][k]}; });
    Twin::pay(p, step, opened);
    for_each<MODEL_STATE>(LAMBDA(int k) { closed[k] = opened[k]; });
    Twin::advance(p, step, draws, closed);
    for_each<MODEL_STATE>(LAMBDA(int k) { moved[g][k] = closed[k].slope; });
    TwinMarket before;
    Twin::observe(p, step - 1, opened, before);

    // The slope of the first-order hedge, which has a mean of zero. That of the first step would
    // not, once multiplied by its score.
    const int first = found.firsts[g], count = found.firsts[g + 1] - first;
    if (EXPOSED && step > 1) {
      const Twin::Surprise surprise(p, step, opened, closed, draws.normal);
      for_each<Exposure::VARIABLES>(LAMBDA(int i) {
        const Lane level = (i < ASSETS ? own[i] + before.log_return[i] : before.factor[0]).slope;
        const Lane gains = exposure.change[i] * level + exposure.slope[i] * surprise.move[i].slope;
        add(first + (count > 1 ? i : 0), share, -gains);
      });
    }
    if (!HELD_STATE && !any(paid != Lane(0))) return;
    TwinMarket after;
    Twin::observe(p, step, closed, after);
    TwinMarket shown = after;
    if (count > 1)
      for_each<ASSETS>(LAMBDA(int i) { shown.spot[i].slope = shown.log_return[i].slope = 0; });
    for (int i = 0; i < count; ++i) {
      if (ASSETS > 1) shown.spot[i] = after.spot[i], shown.log_return[i] = after.log_return[i];
      settle(first + i, step, before, shown, paid);
      if (ASSETS > 1) shown.spot[i].slope = shown.log_return[i].slope = 0;
    }
  }

  INLINE void settle(int input, int step, const TwinMarket& before, const TwinMarket& after,
                     Lane paid) {
    const tangent::Real* own = duals_at(args.payoffs, paths.member, input) + HELD_STATE;
    const int skipped = args.inputs.claim.fixed;
    const tangent::Parameters claim = parameters_at(own, args.inputs.claim, skipped);
    const tangent::Parameters control = parameters_at(own, args.inputs.control, skipped);
    Lane* slope = held[input - found.firsts[0]];
    tangent::Lane kept[room_for(HELD_STATE)];
    for_each<HELD_STATE>(LAMBDA(int k) { kept[k] = {earlier[MODEL_STATE + k], slope[k]}; });
    tangent::Control::update(control, step, before, after, kept, kept + CLAIM_STATE);
    tangent::Claim::update(claim, step, before, after, kept);
    for_each<HELD_STATE>(LAMBDA(int k) { slope[k] = kept[k].slope; });
    if (HELD_STATE && !any(paid != Lane(0))) return;
    tangent::Claim::Quote quote;
    tangent::Claim::quote(claim, step, after, kept, quote);
    add(input, paid, quote.value.slope);
    const Lane hedge = tangent::Control::value(control, step, after, kept + CLAIM_STATE).slope;
    add(input, paid, -paths.beta * hedge, EXACT_CONTROL);
  }
};

// Paths that run forward under a script, a period at a time. See reference/walking.py.
#pragma once
#include "kernels/paths.h"
#include "scripts/sheets.h"

typedef LedgerOf<Claim::SLOTS> Ledger;
typedef Model::Surprise Surprise;

constexpr int ASSETS = Model::Market::ASSETS, MOVES = Surprise::VARIABLES;
constexpr int MODES = 1 << Claim::FLAGS;

// As in contracts/scripts/terms.py.
enum Shock { LEAD, SQUARE, CUBE, FACTOR, JUMP, OTHERS };
constexpr int FIRST_EDGE = OTHERS + Claim::SHOCKED - 1, SHOCKS = FIRST_EDGE + Claim::EDGES;

// One grid's sheets at one period, or none if `frame` is null.
struct Page {
  const Real *frame = nullptr, *coefficients = nullptr;
  int knots = 0;
};

INLINE Page page_of(const Sheets& s, int member, int period, int grid) {
  if (period >= s.periods) return {};
  return {frame_of(s, member, period), sheet_of(s, member, period, grid * MODES), s.cells + 3};
}

// Where a path lies on a page.
struct Location {
  Lane first_knot, weight[4], variable[Claim::VARIABLES];

  template <class Scene>
  INLINE void find(const Page& page, const Scene& in, const Lane* slot) {
    Claim::locate(in, slot, variable);
    Lane place;
    first_knot = find_cell(page.frame, variable[0], place);
    weigh_splines(place, weight);
    for (int k = 1; k < Claim::VARIABLES; ++k)
      variable[k] = standardised(page.frame, k, variable[k]);
    for (int k = 0; k < Claim::FLAGS; ++k)
      first_knot += select(slot[k] == Lane(1), Real((Claim::TERMS << k) * page.knots), 0);
  }

  // The sum of some of the terms.
  template <int FIRST, int LAST>
  INLINE Lane read(const Page& page, const Lane* shock) const {
    Lane term[Claim::TERMS], c[4];
    Claim::expand(variable, shock, term);
    gather_sums<LAST - FIRST>(page.coefficients + FIRST * page.knots, page.knots, first_knot,
                              term + FIRST, c);
    return weight[0] * c[0] + weight[1] * c[1] + weight[2] * c[2] + weight[3] * c[3];
  }
};

// How the choices at a point are made.
struct Policy {
  int grid = 0;
  Page page;                   // Without one, going on is worth nothing.
  const Lane* urge = nullptr;  // Where each is taken, in place of the best.
};

// What a script can read at a point.
struct Scene : Policy {
  const Real *fixed, *row;
  Model::Market now, opened;
  Lane jump[ASSETS], uniform[4];
  const Surprise* surprise = nullptr;
  Location* location = nullptr;  // Left where the page was last read.

  INLINE Scene(const Paths& paths, int point, const Policy& policy = {})
      : Policy(policy), fixed(paths.claim.fixed), row(paths.claim.at(point)) {}

  INLINE bool is_due(int block) const { return row[FIRST_BLOCK + block] > grid; }

  // Over the step, of a sum of the log returns with these weights.
  template <class... Weights>
  INLINE Lane variance(Weights... each) const {
    if (!surprise) return 0;
    Lane weight[MOVES + 1] = {each..., Lane(0)}, found[3];
    surprise->covariances(weight, weight, found);
    return found[0];
  }

  // The volatility factor's expected move, for each unit of the log return's.
  INLINE Lane leverage() const {
    if (!surprise) return 0;
    const Lane price[MOVES + 1] = {1, 0}, factor[MOVES + 1] = {0, 1};
    Lane found[3];
    surprise->covariances(price, factor, found);
    return or_zero(found[1] / found[0]);
  }

  INLINE void conclude(Ledger& ledger) const {
    if (!page.frame || !any(ledger.alive())) return;
    location->find(page, *this, ledger.slot);
    const Lane none[SHOCKS] = {};
    ledger.held = select(ledger.alive(), location->read<0, Claim::VALUE_TERMS>(page, none), 0);
  }
};

struct Walker {
  Lane state[STATE], ending;
  Lane value;       // Of what it has been paid, today.
  Lane cash, held;  // At the last point at which anything was due, in that point's money.

  // What the period has brought, while the contract lived.
  Lane slope[Claim::SHOCKED * ASSETS], move[MOVES], variance, jump;
  Lane first_variance;  // The lead's, in a step in which the assets' add up to `first_whole`.
  Real first_whole;
  Lane edge[room_for(Claim::EDGES)];  // In its last step.
  Location location, reached;         // As the period opened, and as its choices were made.

  INLINE Mask alive() const { return ending == Lane(0); }

  // Returns the choices that were taken.
  INLINE Lane play(Scene& in) {
    in.location = &reached;
    Ledger ledger;
    for_each<Claim::SLOTS>(LAMBDA(int k) { ledger.slot[k] = 0; });
    for_each<CLAIM_STATE>(LAMBDA(int k) { ledger.slot[k] = state[CLAIM_AT + k]; });
    ledger.ending = ending, ledger.cash = ledger.held = ledger.chosen = 0;
    Claim::part_0(in, ledger);
    for_each<CLAIM_STATE>(LAMBDA(int k) { state[CLAIM_AT + k] = ledger.slot[k]; });
    ending = ledger.ending, cash = ledger.cash, held = ledger.held;
    value += in.row[DISCOUNT] * cash;
    return ledger.chosen;
  }

  INLINE Lane start(const Paths& paths, const Policy& policy) {
    paths.start(state);
    ending = value = 0;
    Scene in(paths, 0, policy);
    Model::observe(paths.model, 0, state, in.now);
    in.opened = in.now;
    for (int i = 0; i < ASSETS; ++i) in.jump[i] = 0;
    for (int k = 0; k < 4; ++k) in.uniform[k] = 1;
    return play(in);
  }

  // `located` if the page was read for the choices just made.
  OUTLINED void open_period(const Paths& paths, int point, const Page& page, bool located) {
    Scene in(paths, point);
    Model::observe(paths.model, point, state, in.now);
    if (located && !Claim::FORKS && any(alive())) {
      location = reached;
    } else {
      location.find(page, in, state + CLAIM_AT);
    }
    Claim::lean(in, state + CLAIM_AT, slope);
    for_each<Claim::SHOCKED * ASSETS>(LAMBDA(int k) { slope[k] = or_zero(slope[k]); });
    for_each<MOVES>(LAMBDA(int i) { move[i] = 0; });
    for (int k = 0; k < Claim::EDGES; ++k) edge[k] = 0;
    variance = jump = 0, first_whole = 0;
  }

  INLINE void shocks(Lane* shock) const {
    for (int k = 0; k < Claim::SHOCKED; ++k) {
      Lane sum = 0;
      for_each<ASSETS>(LAMBDA(int i) { sum += slope[k * ASSETS + i] * move[i]; });
      shock[k ? OTHERS + k - 1 : LEAD] = sum;
    }
    shock[SQUARE] = shock[LEAD] * shock[LEAD] - variance;
    shock[CUBE] = shock[LEAD] * (shock[SQUARE] - Real(2) * variance);
    shock[FACTOR] = move[MOVES - 1], shock[JUMP] = jump * Real(1 / JUMP_UNIT);
    for (int k = 0; k < Claim::EDGES; ++k) shock[FIRST_EDGE + k] = edge[k];
  }

  // What the period's hedge has gained, in the money of its opening.
  OUTLINED Lane hedge(const Page& page) const {
    Lane shock[SHOCKS];
    shocks(shock);
    return location.read<Claim::VALUE_TERMS, Claim::TERMS>(page, shock);
  }

  // Over a step. Where the volatility is known, the first step that has any tells it for the rest.
  INLINE Lane lead_variance(const Surprise& surprise) {
    Real whole = 0;
    if constexpr (Model::KNOWN_VOLATILITY && ASSETS > 1) {
      for_each<ASSETS>(LAMBDA(int i) { whole += first_lane(surprise.variance(i)); });
      if (first_whole > 0) return first_variance * (whole / first_whole);
    }
    Lane lead[MOVES], found[3];
    for_each<MOVES>(LAMBDA(int i) { lead[i] = i < ASSETS ? slope[i] : Lane(0); });
    surprise.covariances(lead, lead, found);
    first_whole = whole;
    return first_variance = found[0];
  }

  // Without HEDGES, no period has been opened.
  template <bool HEDGES, class Model = ::Model>
  OUTLINED void step(const Paths& paths, int point, const StepDraws& draws, const Policy& policy,
                     bool last) {
    Scene in(paths, point, policy);
    Lane opened[MODEL_STATE];
    Model::pay(paths.model, point, state);
    for_each<MODEL_STATE>(LAMBDA(int k) { opened[k] = state[k]; });
    Model::advance(paths.model, point, draws, state);
    const Surprise surprise(paths.model, point, opened, state, draws.normal);
    const Mask lives = alive();
    if constexpr (Model::JUMPS) {
      const auto jumping = Model::jumping(paths.model, point);
      jumping.drawn(draws, in.jump);
      for (int i = 0; i < ASSETS * HEDGES; ++i)
        jump += select(lives, slope[i] * (in.jump[i] - jumping.mean(i)), 0);
    }
    if constexpr (HEDGES) {
      for_each<MOVES>(LAMBDA(int i) { move[i] += select(lives, surprise.move[i], 0); });
      variance += select(lives, lead_variance(surprise), 0);
    }
    if (in.row[BUSY] <= policy.grid && !policy.page.frame) return void(cash = held = 0);
    const bool priced = in.row[PRICED] > 0 || (Claim::LOCATES_BY_PRICE && policy.page.frame);
    if (priced || !Model::KNOWN_VOLATILITY) Model::observe(paths.model, point, state, in.now);
    if constexpr (Model::KNOWN_VOLATILITY) {
      if (!priced) Model::template observe<false>(paths.model, point, state, in.now);
    }
    if (Claim::LOOKS_BACK) Model::observe(paths.model, point - 1, opened, in.opened);
    if (Claim::WATCHES) draws.more(WATCH_BLOCK, in.uniform);
    if (Claim::WATCHES || Claim::EDGES) in.surprise = &surprise;
    if (HEDGES && Claim::EDGES && last) {
      Claim::cross(in, state + CLAIM_AT, edge);
      for (int k = 0; k < Claim::EDGES; ++k) edge[k] = select(lives, or_zero(edge[k]), 0);
    }
    play(in);
  }
};

// Takes N mirror images through a period. `policy` is for its last point, where alone there are
// choices. `after` sees each point.
template <int N, bool HEDGES, class Sampler, class After>
INLINE void walk(const Paths& paths, int period, const Policy& policy, const Sampler& sampler,
                 StepDraws& draws, Walker* walker, After after) {
  const int last = paths.point(period);
  for (int point = paths.point(period - 1) + 1; point <= last; ++point) {
    draws.move_to(point);
    reshape(sampler, paths.member, draws);
    const Policy now = point == last ? policy : Policy{policy.grid};
    UNROLL_ON_DEVICE
    for (int side = 0; side < N; ++side) {
      if (side) draws.mirror();
      walker[side].template step<HEDGES>(paths, point, draws, now, point == last);
    }
    after(point);
  }
}

// The best choices at the end of a period. A page is read only if there is one to make.
INLINE Policy best_after(const Paths& paths, const Sheets& sheets, int period, int grid) {
  const bool choosing = paths.claim.at(paths.point(period))[CHOOSING] > grid;
  return {grid, choosing ? page_of(sheets, paths.member, period + 1, grid) : Page{}};
}

// Today's choices are made in the contract's own market, which alone the first page knows.
INLINE Walker first_walker(const Paths& paths, const Sheets& sheets, int grid) {
  const Paths own(paths.inputs, paths.member);
  Walker walker;
  Lane urge[room_for(Claim::CHOICES)];
  KEEP_ONE_COPY
  for (int moved = 0; moved <= (paths.numbers != own.numbers); ++moved) {
    const Policy policy = moved ? Policy{grid, {}, urge} : best_after(own, sheets, -1, grid);
    const int chosen = int(first_lane(walker.start(moved ? paths : own, policy)));
    for (int k = 0; k < Claim::CHOICES; ++k) urge[k] = Real(chosen >> k & 1);
  }
  return walker;
}

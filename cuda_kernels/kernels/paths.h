// One member's paths: how they are drawn, what they show at a date, and where that is kept.
// Model, Claim, Control, the constants, and the two functions of the basis come from source.py.
#pragma once
#include "job.h"
#include "philox.h"

constexpr int SOME_FEATURES = FEATURES > 0 ? FEATURES : 1;

// One Philox counter, a "group", gives normals to four draws a quarter of a tile apart, so that
// neighbouring lanes always touch neighbouring addresses.
constexpr int QUARTER = TILE / 4;

struct Observation {
  Lane payoff, control, feature[SOME_FEATURES];
};

struct Paths {
  // A tile holds the model's state, then for each side: the cash flow, the gain from exercising
  // (both net of the control) and the standardised features.
  static constexpr int CASH = 0, GAIN = TILE, FEATURE = 2 * TILE;
  static constexpr int COLUMNS = Model::SHOCKS + SIDES * (2 + FEATURES);

  Parameters model, claim, control;
  Key seed;
  unsigned stream;
  Real* tiles;

  INLINE Paths(const Job& job, int member) {
    const Real* own = job.parameters + member * job.parameter_count;
    model = {own + job.model_at, own + job.model_steps, job.model_width};
    claim = {own + job.claim_at, own + job.claim_steps, job.claim_width};
    control = {own + job.control_at, own + job.control_steps, job.control_width};
    seed = job.identity[2 * member];
    stream = unsigned(job.identity[2 * member + 1]) + job.stream;
    tiles = job.paths + member * job.padded_draws * COLUMNS;
  }

  INLINE static Index first_draw(Index group) { return group / QUARTER * TILE + group % QUARTER; }
  INLINE Real* state(Key draw) const {
    return tiles + draw / TILE * (COLUMNS * TILE) + draw % TILE;
  }
  INLINE Real* side(Index draw, int side) const {
    return state(draw) + (Model::SHOCKS + side * (2 + FEATURES)) * TILE;
  }

  INLINE void shocks(Index group, int step, int factor, Lane z[4]) const {
    Word word[4] = {counting_from(unsigned(group)), Word(step), Word(factor), Word(stream)};
    philox(word, seed);
    box_muller(uniform(word[0]), uniform(word[1]), z[0], z[1]);
    box_muller(uniform(word[2]), uniform(word[3]), z[2], z[3]);
  }

  INLINE void observe(int date, const Lane* z, Observation& seen) const {
    Model::Market market;
    Claim::Quote quote;
    Model::observe(model, date, z, market);
    Claim::quote(claim, date, market, quote);
    seen.payoff = quote.value;
    seen.control = Control::value(control, date, market);
    read_features(market, quote, seen.control, seen.feature);
  }
};

// Calls `visit` with this thread's groups in the block's chunk.
template <class Visit>
INLINE void for_each_group(const Job& job, Block block, Visit visit) {
  const Index first = Index(job.first_chunk + block.item) * (job.chunk_draws / 4);
  for (int k = thread_rank() * LANES; k < job.chunk_draws / 4; k += team_size() * LANES) {
    visit(first + k);
  }
}

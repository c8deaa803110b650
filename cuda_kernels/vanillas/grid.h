// Puts and calls by finite differences, one to a lane. Prices are deflated by their growth and
// values are in today's money, so that u_v = ½ Z² u_ZZ in the variance v, with no drift to follow.
// Node j holds Z = centre · exp((j − origin) · spacing) + escrow.
//
// Steps are BDF2. Exercise at any time is Brennan and Schwartz's projection, which is exact on the
// side of the region that faces node 0. The spacing has the sign that puts the spot on that side.
#pragma once
#include "vanillas/columns.h"

struct GridArguments {
  Chunks chunks;
  Columns options;
  Columns results;
  Columns scratch;
  Buffer<const Real> timetables;
  int nodes;
};

// The columns of `timetable`.
namespace step {
enum { time, interest, variance, ratio = variance + 3, cash, throughout, once, width };
}

struct Mesh {
  enum { VALUE, EARLIER, FACTOR, ARRAYS };
  Column cells;
  int nodes;
  Lane origin, spacing, rise, centre, escrow;

  INLINE Lane at(int node, int array) const { return cells[node * ARRAYS + array]; }
  INLINE void set(int node, int array, Lane x) const { cells.set(node * ARRAYS + array, x); }
  INLINE Lane value_at(Lane node) const {
    return pick(cells.first, node, ARRAYS * cells.stride, 1);
  }
  INLINE Lane level(Lane node) const { return centre * exp((node - origin) * spacing); }
};

// Exercising pays slope · Z + cash.
struct Payoff {
  Lane slope, cash;
};

// max(x, 0), averaged over a cell across which x changes by so much. A kink then leaves an error
// that extrapolation removes.
INLINE Lane positive_part(Lane x, Lane change) {
  const Lane near = max(Real(0.5) * abs(change) - abs(x), Lane(0));
  return max(x, Lane(0)) + near * near / max(Real(2) * abs(change), Lane(1e-300));
}

// The larger of holding and exercising.
OUTLINED void choose(const Mesh& mesh, const Payoff& payoff, Mask allowed) {
  Lane level = mesh.level(0);
  const Lane cash = payoff.cash + payoff.slope * mesh.escrow;
  Lane gap = payoff.slope * level + cash - mesh.at(0, Mesh::VALUE), below = gap;
  for (int j = 0; j < mesh.nodes; ++j) {
    level *= mesh.rise;
    const Lane above =
        j + 1 < mesh.nodes ? payoff.slope * level + cash - mesh.at(j + 1, Mesh::VALUE) : gap;
    const Lane gain = positive_part(gap, Real(0.5) * (above - below));
    mesh.set(j, Mesh::VALUE, mesh.at(j, Mesh::VALUE) + select(allowed, gain, Lane(0)));
    below = gap, gap = above;
  }
}

// The values just before the price drops, by cubics in Z, and by lines beyond the ends.
OUTLINED void pay(Mesh& mesh, Lane drop, Lane follow) {
  const Lane g = mesh.rise, x[] = {Real(1) / g, Lane(1), g, g * g};
  const Lane first = mesh.level(0), top = Real(mesh.nodes - 1);
  Lane level = first * (mesh.centre + follow * drop) / mesh.centre;
  for (int j = 0; j < mesh.nodes; ++j, level *= g) {
    const Lane after = positive_part(level - drop, level * mesh.spacing);
    const Lane place = log(max(after / first, Lane(1e-300))) / mesh.spacing;
    const Lane node = whole_part(clamp(place, 1, mesh.nodes - 3));
    const Lane z = after / mesh.level(node);
    Lane u[4];
    for (int k = 0; k < 4; ++k) u[k] = mesh.value_at(node + Real(k - 1));
    Lane slope[3];
    for (int k = 0; k < 3; ++k) slope[k] = (u[k + 1] - u[k]) / (x[k + 1] - x[k]);
    const Lane bend = (slope[1] - slope[0]) / (x[2] - x[0]);
    const Lane twist = ((slope[2] - slope[1]) / (x[3] - x[1]) - bend) / (x[3] - x[0]);
    const Lane curved = select(place < Lane(0), Lane(0), (z - x[1]) * (bend + (z - x[2]) * twist));
    const Lane found =
        select(place > top, u[3] + (z - x[3]) * slope[2], u[0] + (z - x[0]) * (slope[0] + curved));
    mesh.set(j, Mesh::FACTOR, select(drop > Lane(0), found, mesh.at(j, Mesh::VALUE)));
  }
  for (int j = 0; j < mesh.nodes; ++j) mesh.set(j, Mesh::VALUE, mesh.at(j, Mesh::FACTOR));
  mesh.centre += follow * drop;
}

// One step back, `ratio` times as long as the last. The value is taken to be linear at the ends.
INLINE void diffuse(const Mesh& mesh, Lane variance, Lane ratio, const Payoff& payoff, Mask free) {
  const Lane g = mesh.rise, fall = Real(1) / g, one = Real(1) + ratio;
  const Lane lead = (one + ratio) / one, lag = ratio * ratio / one;
  const Lane up = variance / ((g - fall) * (g - Real(1))), down = up * g;
  const Lane diagonal = lead + up + down;
  Lane factor = 0, solved = 0;
  for (int j = 0; j < mesh.nodes; ++j) {
    const Lane value = mesh.at(j, Mesh::VALUE);
    const Lane right = one * value - lag * mesh.at(j, Mesh::EARLIER);
    if (j == 0 || j == mesh.nodes - 1) {
      solved = right / lead, factor = 0;
    } else {
      const Lane pivot = Real(1) / (diagonal - down * factor);
      solved = (right + down * solved) * pivot, factor = up * pivot;
    }
    mesh.set(j, Mesh::EARLIER, value);
    mesh.set(j, Mesh::VALUE, solved), mesh.set(j, Mesh::FACTOR, factor);
  }
  const Lane cash = select(free, payoff.cash + payoff.slope * mesh.escrow, Lane(-LARGEST_REAL));
  Lane asset = payoff.slope * mesh.level(Real(mesh.nodes - 1));
  for (int j = mesh.nodes - 1; j >= 0; --j, asset *= fall) {
    solved = max(mesh.at(j, Mesh::VALUE) + mesh.at(j, Mesh::FACTOR) * solved, asset + cash);
    mesh.set(j, Mesh::VALUE, solved);
  }
}

// From the columns of `Problem` to the values at the spot's node and its two neighbours.
KERNEL(grid, GridArguments) {
  for_each_draw(args.chunks, block.item, [&](Index option) {
    const Column given(args.options, args.chunks, block.item, option);
    const Lane sign = given[0], strike = given[1], maturity = given[2], rate = given[3];
    const Lane yield = given[4], vol = given[5], follow = given[9], first = given[11];
    const Lane steps = given[12];
    const Mask escrowed = given[10] > Lane(0);
    const Column cells(args.scratch, args.chunks, block.item, option);
    Mesh mesh{cells, args.nodes, given[6], given[7], exp(given[7]), given[8], 0};

    for (int row = 0; row < args.scratch.rows; ++row) cells.set(row, 0);
    choose(mesh, {sign * exp(-yield * maturity), -sign * strike * exp(-rate * maturity)}, true);
    // A lane that has finished reads its timetable's last row, which changes nothing.
    for (Real k = 0; any(steps > Lane(k)); ++k) {
      Lane row[step::width];
      KEEP_ONE_COPY
      for (int c = 0; c < step::width; ++c)
        row[c] = pick(args.timetables.data + c, first + min(Lane(k), steps), step::width, 0);
      const Lane discount = exp(-rate * row[step::time] - row[step::interest]);
      const Lane kept = exp(-yield * row[step::time]), *variance = row + step::variance;
      const Payoff payoff{sign * kept, -sign * strike * discount};
      diffuse(mesh, max(variance[0] + vol * (variance[1] + vol * variance[2]), Lane(0)),
              row[step::ratio], payoff, row[step::throughout] > Lane(0));
      const Lane paid = row[step::cash] * discount / kept, drop = select(escrowed, Lane(0), paid);
      mesh.escrow += paid - drop;
      if (any(drop > Lane(0))) pay(mesh, drop, follow);
      if (any(row[step::once] > Lane(0))) choose(mesh, payoff, row[step::once] > Lane(0));
    }
    const Column out(args.results, args.chunks, block.item, option);
    for (int k = 0; k < 3; ++k) out.set(k, mesh.value_at(mesh.origin + Real(k - 1)));
  });
}

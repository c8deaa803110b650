// One point's surfaces, from its cells' sums: one banded factorisation serves every grid.
#pragma once
#include "solvers/elimination.h"
#include "surfaces/cloud.h"

struct SurfaceArguments {
  Surfaces surfaces;
  Cloud cloud;
  Buffer<const double> sums;  // [cell]
  Buffer<double> system;  // [knot]: the diagonal and what follows it, then each right-hand side.
  int grids;
  int point;
};

INLINE void assemble_row(const SurfaceArguments& args, int member, int knot, int band,
                         double* row) {
  const Surfaces& s = args.surfaces;
  const int wide = s.across ? 4 : 1, across = s.across ? s.across : 1, line = knots_across(s);
  const int splines = 4 * wide, i = knot / line, j = knot % line;
  for (int k = 0; k < band + args.grids; ++k) row[k] = 0;
  for (int a = i < 3 ? 0 : i - 3; a <= i && a < s.cells; ++a) {
    for (int b = j < wide ? 0 : j - wide + 1; b <= j && b < across; ++b) {
      const int cell = a * across + b, own = (i - a) * wide + j - b;
      const int kept = *slots_at(args.cloud, s, member, args.point, cell);
      if (kept == 0) continue;
      const double weight = double(kept) / args.cloud.most / args.cloud.most;
      const double* sums = args.sums.of(member) + Index(cell) * cell_sums(splines, args.grids);
      for (int k = own; k < splines; ++k) {
        const int other = s.across ? (a + k / 4) * line + b + k % 4 : a + k;
        row[other - knot] += weight * sums[triangle(k) + own];
      }
      for (int grid = 0; grid < args.grids; ++grid)
        row[band + grid] += weight * sums[cell_sums(splines, grid) + own];
    }
  }
  row[0] += SURFACE_RIDGE;
  add_smoothing(row, i, s.cells + 3, line, SMOOTHING);
  add_smoothing(row, j, line, 1, SMOOTHING);
}

KERNEL(fit_surfaces, SurfaceArguments) {
  const Surfaces& s = args.surfaces;
  const int knots = knot_count(s), band = s.across ? 3 * knots_across(s) + 4 : 4;
  const int width = band + args.grids;
  double* system = args.system.of(block.member);
  for (int knot = thread_rank(); knot < knots; knot += team_size())
    assemble_row(args, block.member, knot, band, system + knot * width);
  team_sync();
  solve_banded(system, knots, band, args.grids);
  for (int k = thread_rank(); k < knots * args.grids; k += team_size()) {
    const int grid = k / knots, knot = k % knots;
    surface_at(s, block.member, grid, args.point)[knot] = system[knot * width + band + grid];
  }
}

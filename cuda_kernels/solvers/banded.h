// One point's surfaces, from its cells' sums: one banded factorisation serves every grid.
#pragma once
#include "surfaces/cloud.h"

struct SurfaceArguments {
  Surfaces surfaces;
  Cloud cloud;
  Buffer<const double> sums;  // [cell]
  Buffer<double> system;  // [knot]: the diagonal and what follows it, then each right-hand side.
  int grids;
  int point;
};

// A little weight on second differences carries the surface straight on through empty cells.
INLINE void add_smoothing(double* row, int at, int count, int stride) {
  for (int first = at < 2 ? 0 : at - 2; first <= at && first + 2 < count; ++first) {
    for (int k = at; k < first + 3; ++k)
      row[(k - at) * stride] += SMOOTHING * (at == first + 1 ? -2 : 1) * (k == first + 1 ? -2 : 1);
  }
}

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
  add_smoothing(row, i, s.cells + 3, line);
  add_smoothing(row, j, line, 1);
}

KERNEL(fit_surfaces, SurfaceArguments) {
  const Surfaces& s = args.surfaces;
  const int knots = knot_count(s), band = s.across ? 3 * knots_across(s) + 4 : 4;
  const int width = band + args.grids;
  double* system = args.system.of(block.member);
  for (int knot = thread_rank(); knot < knots; knot += team_size())
    assemble_row(args, block.member, knot, band, system + knot * width);
  team_sync();

  // Gaussian elimination, which a positive definite matrix allows without pivoting.
  for (int knot = 0; knot < knots; ++knot) {
    const double *pivot = system + knot * width, reciprocal = 1 / pivot[0];
    for (int k = 1 + thread_rank(); k < band && knot + k < knots; k += team_size()) {
      double *row = system + (knot + k) * width, multiple = pivot[k] * reciprocal;
      subtract_multiple(row, pivot + k, multiple, band - k);
      for (int c = band; c < width; ++c) row[c] -= multiple * pivot[c];
    }
    team_sync();
  }

  for (int grid = thread_rank(); grid < args.grids; grid += team_size()) {
    Real* surface = surface_at(s, block.member, grid, args.point);
    double* solution = system + band + grid;
    for (int knot = knots - 1; knot >= 0; --knot) {
      const double* row = system + knot * width;
      double rest = solution[knot * width];
      for (int k = 1; k < band && knot + k < knots; ++k)
        rest -= row[k] * solution[(knot + k) * width];
      surface[knot] = solution[knot * width] = rest / row[0];
    }
  }
}

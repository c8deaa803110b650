// Where the learned surfaces are kept.
#pragma once
#include "arguments.h"

// A surface for each grid of dates, at each point but the last.
struct Surfaces {
  Buffer<Real> frames;        // [point][axis][FRAME]
  Buffer<Real> coefficients;  // [grid][point][first axis][second axis]
  int points;
  int cells;   // On the first axis,
  int across;  // and on the second, or 0 if there is none.
};

// An axis x becomes (asinh((x − centre) · sharpness) − origin) · density, in cells.
enum Frame { CENTRE, SHARPNESS, ORIGIN, DENSITY, FRAME };

INLINE int cell_count(const Surfaces& s) { return s.cells * (s.across ? s.across : 1); }
INLINE int knots_across(const Surfaces& s) { return s.across ? s.across + 3 : 1; }
INLINE int knot_count(const Surfaces& s) { return (s.cells + 3) * knots_across(s); }

INLINE Real* frame_at(const Surfaces& s, int member, int point) {
  return s.frames.of(member) + point * (2 * FRAME);
}
INLINE Real* surface_at(const Surfaces& s, int member, int grid, int point) {
  return s.coefficients.of(member) + (Index(grid) * s.points + point) * knot_count(s);
}

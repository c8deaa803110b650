// Cubic B-splines on one or two axes. See simulation/splines.py.
#pragma once
#include "surfaces/motion.h"
#include "surfaces/surfaces.h"

// Spreads an axis evenly near its centre, and by its logarithm far from it.
INLINE void warp(const Real* frame, int axis, Motion& motion) {
  const Lane y = (motion.at[axis] - frame[CENTRE]) * frame[SHARPNESS];
  const Lane root = sqrt(Real(1) + y * y), size = log(abs(y) + root), fading = Real(1) / root;
  const Lane slope = frame[DENSITY] * frame[SHARPNESS] * fading;
  motion.map(axis, (select(y < Lane(0), -size, size) - frame[ORIGIN]) * frame[DENSITY], slope,
             -frame[SHARPNESS] * slope * y * fading * fading);
}

// Parts each axis into a cell and, left in `motion`, a place in it. Beyond the cells is their edge.
template <int AXES>
INLINE void enter_cell(const Surfaces& s, const Real* frames, Motion& motion, Lane* cell) {
  UNROLL
  for (int a = 0; a < AXES; ++a) {
    const Real cells = a ? s.across : s.cells;
    warp(frames + a * FRAME, a, motion);
    const Lane place = clamp(motion.at[a], 0, cells);
    cell[a] = min(whole_part(place), Lane(cells - 1));
    motion.at[a] = place - cell[a];
  }
}

// A cubic's value and two derivatives, from its four coefficients.
struct Cubic {
  Lane value, slope, bend;

  Cubic() = default;
  INLINE Cubic(const Lane* c, Lane t) {
    const Lane before = c[1] - c[0], within = c[2] - c[1], first_bend = within - before;
    const Lane first_slope = Real(0.5) * (before + within);
    bend = first_bend + t * (c[3] - c[2] - within - first_bend);
    slope = first_slope + Real(0.5) * t * (first_bend + bend);
    value = c[1] + Real(1. / 6) * first_bend +
            t * (first_slope + Real(1. / 6) * t * (first_bend + first_bend + bend));
  }

  INLINE Lane change(Lane shift, Lane square) const {
    return slope * shift + Real(0.5) * bend * square;
  }
};

// A surface's value where a path lies, and its change with a surprise to the second order. As the
// value is the mean of what follows the step, that change is the best such hedge (Stein's lemma).
struct Reading {
  Lane value, hedge;
};

template <int AXES>
OUTLINED Reading read_surface(const Surfaces& s, const Real* frames, const Real* surface,
                              Motion& motion) {
  Lane cell[2], c[4];
  enter_cell<AXES>(s, frames, motion, cell);
  Lane beside = 0;
  if constexpr (AXES == 1) {
    gather_four(surface, cell[0], c);
  } else {
    const int row = knots_across(s);
    const Lane first = cell[0] * Real(row) + cell[1];
    Lane slope[4], change[4];
    UNROLL_ON_DEVICE
    for (int k = 0; k < 4; ++k) {
      Lane line[4];
      gather_four(surface + k * row, first, line);
      const Cubic across(line, motion.at[1]);
      c[k] = across.value, slope[k] = across.slope;
      change[k] = across.change(motion.shift[1], motion.product[2]);
    }
    beside =
        Cubic(change, motion.at[0]).value + Cubic(slope, motion.at[0]).slope * motion.product[1];
  }
  const Cubic along(c, motion.at[0]);
  const Lane change = beside + along.change(motion.shift[0], motion.product[0]);
  return {motion.unit * along.value, motion.unit * (change + motion.lift * along.value)};
}

// Where a path lies on a chart's axes, and how a step's surprise moves it. See parts/charts.py.
#pragma once
#include "numeraire.h"

// An axis as a function of the model's variables, whose mixed second derivatives are left out.
template <int VARIABLES>
struct Axis {
  Lane at, slope[VARIABLES], bend[VARIABLES];
};

// `shift` and `product` have a mean of zero, whatever the path has seen so far.
struct Motion {
  Lane at[2], shift[2];
  Lane product[3];  // Of the first-order shifts, less its mean: first², first · second, second².
  Lane unit = 1, lift = 0;  // What a value on the chart is counted in, and its relative shift.

  // To a function of an axis, given its value and two derivatives.
  INLINE void map(int axis, Lane value, Lane slope, Lane bend) {
    at[axis] = value;
    shift[axis] = slope * shift[axis] + Real(0.5) * bend * product[2 * axis];
    product[2 * axis] *= slope * slope, product[1] *= slope;
  }

  INLINE void take_logarithm(int axis) {
    const Lane level = max(at[axis], Lane(Real(1e-18))), slope = Real(1) / level;
    map(axis, log(level), slope, -slope * slope);
  }

  // The second axis becomes itself less the first.
  INLINE void shear() {
    at[1] -= at[0], shift[1] -= shift[0];
    product[2] += product[0] - Real(2) * product[1];
    product[1] -= product[0];
  }
};

// What stands for a surprise where only a path's place matters.
struct Stillness {};

template <bool BENT, int AXES, int VARIABLES>
INLINE Motion motion_of(const Axis<VARIABLES> (&axis)[AXES], const Stillness&) {
  return {{axis[0].at, axis[AXES - 1].at}, {0, 0}, {0, 0, 0}};
}

template <bool BENT, int AXES, int VARIABLES, class Surprise>
INLINE Motion motion_of(const Axis<VARIABLES> (&axis)[AXES], const Surprise& surprise) {
  Motion motion = motion_of<BENT>(axis, Stillness{});
  UNROLL
  for (int a = 0; a < AXES; ++a) {
    for_each<VARIABLES>(LAMBDA(int i) { motion.shift[a] += axis[a].slope[i] * surprise.move[i]; });
  }
  surprise.covariances(axis[0].slope, axis[AXES - 1].slope, motion.product);
  UNROLL
  for (int k = 0; k < 3; ++k)
    motion.product[k] = motion.shift[k / 2] * motion.shift[(k + 1) / 2] - motion.product[k];
  if constexpr (BENT) {
    for_each<VARIABLES>(LAMBDA(int i) {
      const Lane square = Real(0.5) * (surprise.move[i] * surprise.move[i] - surprise.variance(i));
      UNROLL
      for (int a = 0; a < AXES; ++a) motion.shift[a] += axis[a].bend[i] * square;
    });
  }
  return motion;
}

// A chart adds its AXES and `read`. Each point's numbers start with where to focus the first axis.
constexpr int FOCUS_COLUMNS = 2;

struct Unreshaped {
  static constexpr bool BENT = true;

  template <class Market>
  INLINE static void reshape(Parameters, int, const Market&, Motion&) {}
};

// Counts values in 1 + exp(power · (first axis − origin)), where they would grow without bound, and
// in a path's weight. Each point, after the chart's own columns: the power, the origin, and the
// numeraire's.
template <class Plain>
struct Growing : Plain {
  template <class Market>
  INLINE static void reshape(Parameters p, int point, const Market& market, Motion& motion) {
    Plain::reshape(p, point, market, motion);
    const Real* own = p.at(point + 1) - NUMERAIRE_COLUMNS - 2;
    const Lane growth = exp(own[0] * (motion.at[0] - own[1]));
    motion.unit = Real(1) + growth;
    const Lane slope = own[0] * growth / motion.unit;
    motion.lift = slope * (motion.shift[0] + own[0] / 2 * motion.product[0]);
    motion.shift[0] += slope * motion.product[0], motion.shift[1] += slope * motion.product[1];
    if (const Real tilt = own[2]) {
      motion.unit *= path_weight(p, point, market);
      motion.lift += tilt * (tilt / 2 * motion.product[0] - motion.shift[0]);
      motion.shift[0] -= tilt * motion.product[0];
    }
  }
};

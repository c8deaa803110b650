// A script's learned values, as each period opens: a sheet for each grid of dates and each mode.
// A sheet is a sum of terms, each times a cubic B-spline in the lead. See simulation/scripts.py.
#pragma once
#include "arguments.h"

struct Sheets {
  Buffer<Real> frames;        // [period]: the cells in use, then a Scale for each variable.
  Buffer<Real> coefficients;  // [period][sheet][term][knot]
  int periods;
  int cells;
  int variables;
  int terms;
  int first_rare;
  int count;
};

// A variable is centred and scaled, and then kept from `low` to `high`. The lead is squeezed first.
struct Scale {
  Real centre, sharpness, low, high;
};
constexpr int SCALE = sizeof(Scale) / sizeof(Real);

INLINE Real* frame_of(const Sheets& s, int member, int period) {
  return s.frames.of(member) + period * (1 + SCALE * s.variables);
}
INLINE Real* sheet_of(const Sheets& s, int member, int period, int sheet) {
  return s.coefficients.of(member) + (Index(period) * s.count + sheet) * s.terms * (s.cells + 3);
}

template <class Number>
INLINE Number squeezed(Number y) {
  return y / sqrt(Real(1) + y * y);
}

INLINE Lane or_zero(Lane x) { return select(abs(x) <= Lane(LARGEST_REAL), x, Lane(0)); }

// The lead's cell, and its place in that. Beyond the cells is their edge.
INLINE Lane find_cell(const Real* frame, Lane lead, Lane& place) {
  const Scale& scale = *(const Scale*)(frame + 1);
  const Lane y = clamp(or_zero((lead - scale.centre) * scale.sharpness), -1e6, 1e6);
  place = clamp((squeezed(y) - scale.low) * (frame[0] / (scale.high - scale.low)), 0, frame[0]);
  const Lane cell = min(whole_part(place), Lane(frame[0] - 1));
  place -= cell;
  return cell;
}

INLINE Lane standardised(const Real* frame, int variable, Lane x) {
  const Scale& scale = ((const Scale*)(frame + 1))[variable];
  return clamp(or_zero((x - scale.centre) * scale.sharpness), scale.low, scale.high);
}

INLINE void weigh_splines(Lane t, Lane* weight) {
  const Lane u = Real(1) - t;
  weight[0] = Real(1. / 6) * u * u * u, weight[3] = Real(1. / 6) * t * t * t;
  weight[1] = Real(2. / 3) + t * t * (Real(0.5) * t - Real(1));
  weight[2] = Real(2. / 3) + u * u * (Real(0.5) * u - Real(1));
}

// The states from which the sheets are learned, in batches that each lie in one cell.
struct Flock {
  Buffer<Real> states;     // [period][STATE][path]
  Buffer<Real> variables;  // [period][variable][path]: the lead is NaN once the contract has ended.
  Buffer<int> batches;     // [period][batch][how many paths it keeps, then which]
  int paths;
  int most;  // That a batch keeps.
};

INLINE Real* variable_of(const Flock& flock, const Sheets& s, int member, int period, int k) {
  return flock.variables.of(member) + (Index(period) * s.variables + k) * flock.paths;
}
INLINE int* batch_of(const Flock& flock, const Sheets& s, int member, int period, int batch) {
  return flock.batches.of(member) + (Index(period) * s.cells + batch) * (flock.most + 1);
}

// A batch's sums: for each pair of terms, and then each target and term, one for each pair of the
// cell's four splines.
constexpr int SPLINE_PAIRS = triangle(4);
constexpr int term_pairs(int terms, int targets) { return triangle(terms) + targets * terms; }

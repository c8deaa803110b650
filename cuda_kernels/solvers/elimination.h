// What the fits on splines share.
#pragma once
#include "arguments.h"

// A little weight on second differences carries a spline straight on through empty cells.
INLINE void add_smoothing(double* row, int at, int count, int stride, double weight) {
  for (int first = at < 2 ? 0 : at - 2; first <= at && first + 2 < count; ++first) {
    for (int k = at; k < first + 3; ++k)
      row[(k - at) * stride] += weight * (at == first + 1 ? -2 : 1) * (k == first + 1 ? -2 : 1);
  }
}

// Of so many places, each a path or −1, leaves how many are paths and then those.
INLINE void close_ranks(int* own, int most) {
  int kept = 0;
  for (int k = 1; k <= most; ++k) {
    if (own[k] >= 0) own[++kept] = own[k];
  }
  own[0] = kept;
}

// Gaussian elimination, which a positive definite matrix allows without pivoting. Each row holds
// its diagonal and what follows it, and then the right-hand sides, which become the solutions.
INLINE void solve_banded(double* system, int count, int band, int sides) {
  const int width = band + sides;
  for (int at = 0; at < count; ++at) {
    const double *pivot = system + at * width, reciprocal = 1 / pivot[0];
    for (int k = 1 + thread_rank(); k < band && at + k < count; k += team_size()) {
      double *row = system + (at + k) * width, multiple = pivot[k] * reciprocal;
      subtract_multiple(row, pivot + k, multiple, band - k);
      for (int c = band; c < width; ++c) row[c] -= multiple * pivot[c];
    }
    team_sync();
  }
  for (int side = thread_rank(); side < sides; side += team_size()) {
    double* solution = system + band + side;
    for (int at = count - 1; at >= 0; --at) {
      const double* row = system + at * width;
      double rest = solution[at * width];
      for (int k = 1; k < band && at + k < count; ++k) rest -= row[k] * solution[(at + k) * width];
      solution[at * width] = rest / row[0];
    }
  }
  team_sync();
}

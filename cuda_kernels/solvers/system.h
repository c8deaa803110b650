// One member's normal equations, in float64.
#pragma once
#include "arguments.h"

struct Equations {
  Buffer<const double> partials;  // [chunk]: the lower triangle of [X y]ᵀ W [X y], by rows.
  Buffer<double> system;          // As `System` lays it out.
  Buffer<const int> info;         // cuSOLVER's verdict on the factor.
  double ridge;    // Added to the unit diagonal, so that collinear regressors factor.
  double penalty;  // Of a ridge regression.
  int chunks;
  int size;      // The regressors in this fit.
  int capacity;  // The most in any.
};

constexpr int system_length(int most) { return 2 * most * most + 2 * most + triangle(most + 1); }

struct System {
  int n;
  double *factor, *solution, *inverse, *scale, *gram;

  INLINE System(const Equations& equations, double* room) : n(equations.size) {
    const int most = equations.capacity;
    factor = room, solution = factor + most * most, inverse = solution + most;
    scale = inverse + most * most, gram = scale + most;
  }
  INLINE System(const Equations& equations, int member)
      : System(equations, equations.system.of(member)) {}

  // An entry of [X y]ᵀ W [X y]; y is the nth column.
  INLINE double sum(int i, int j) const {
    return i > j ? gram[triangle(i) + j] : gram[triangle(j) + i];
  }
  INLINE double mean(int i) const { return sum(i, 0) / sum(0, 0); }
  INLINE double variance(int i) const {
    return max(sum(i, i) / sum(0, 0) - mean(i) * mean(i), 0.0);
  }

  INLINE double coefficient(int j) const { return solution[j] * scale[j]; }
  INLINE double whitener(int i, int j) const { return inverse[j * n + i] * scale[j]; }

  // Lays out the equations scaled to a unit diagonal. A regressor with scale 0 drops out.
  INLINE void lay_out(double ridge, double penalty) const {
    for (int i = thread_rank(); i < n; i += team_size()) {
      for (int j = 0; j < n; ++j) factor[i * n + j] = sum(i, j) * scale[i] * scale[j];
      const bool shrunk = penalty > 0 && scale[i] > 0;
      factor[i * n + i] = 1 + ridge + (shrunk ? penalty * variance(i) * scale[i] * scale[i] : 0);
      solution[i] = sum(n, i) * scale[i];
    }
    team_sync();
  }

  // What cuSOLVER's potrf and potrs do, by the whole team. False if the matrix has no factor.
  INLINE bool cholesky_solve() const {
    for (int j = 0; j < n; ++j) {
      const double* own = factor + j * n;
      double pivot = own[j];
      for (int k = 0; k < j; ++k) pivot -= own[k] * own[k];
      team_sync();
      if (!(pivot > 0)) return false;
      pivot = sqrt(pivot);
      if (thread_rank() == 0) factor[j * n + j] = pivot;
      // As one more row, the right-hand side is substituted forward on the way.
      for (int i = j + 1 + thread_rank(); i <= n; i += team_size()) {
        double *row = i < n ? factor + i * n : solution, rest = row[j];
        for (int k = 0; k < j; ++k) rest -= row[k] * own[k];
        row[j] = rest / pivot;
      }
      team_sync();
    }
    for (int i = n - 1; i >= 0 && thread_rank() == 0; --i) {
      for (int k = i + 1; k < n; ++k) solution[i] -= factor[k * n + i] * solution[k];
      solution[i] /= factor[i * n + i];
    }
    team_sync();
    return true;
  }
};

// One member's normal equations, in float64.
#pragma once
#include "job.h"

struct System {
  int n;
  double *gram, *factor, *inverse, *solution, *scale, *notes;

  INLINE System(const Job& job, Index member) : n(job.size) {
    const Index most = job.capacity;
    gram = job.gram + member * (most + 1) * (most + 1);
    factor = job.factor + member * most * most;
    inverse = job.inverse + member * most * most;
    solution = job.solution + member * most;
    scale = job.scale + member * most;
    notes = notes_of(job, member);
  }

  // An entry of [X y]ᵀ W [X y]; y is the nth column.
  INLINE double sum(int i, int j) const {
    return i > j ? gram[i * (n + 1) + j] : gram[j * (n + 1) + i];
  }
  INLINE double mean(int i) const { return sum(i, 0) / sum(0, 0); }
  INLINE double variance(int i) const {
    return max(sum(i, i) / sum(0, 0) - mean(i) * mean(i), 0.0);
  }

  INLINE double coefficient(int j) const { return solution[j] * scale[j]; }
  INLINE double whitener(int i, int j) const { return inverse[j * n + i] * scale[j]; }

  // Lays out the equations scaled to a unit diagonal. A regressor with scale 0 drops out.
  INLINE void lay_out(double ridge, double penalty, int first, int stride) const {
    for (int i = first; i < n; i += stride) {
      for (int j = 0; j < n; ++j) factor[i * n + j] = sum(i, j) * scale[i] * scale[j];
      const bool shrunk = penalty > 0 && scale[i] > 0;
      factor[i * n + i] = 1 + ridge + (shrunk ? penalty * variance(i) * scale[i] * scale[i] : 0);
      solution[i] = sum(n, i) * scale[i];
    }
  }

  // What cuSOLVER's potrf and potrs do, in one thread. False if the matrix has no factor.
  INLINE bool cholesky_solve() const {
    for (int i = 0; i < n; ++i) {
      for (int j = 0; j <= i; ++j) {
        double rest = factor[i * n + j];
        for (int k = 0; k < j; ++k) rest -= factor[i * n + k] * factor[j * n + k];
        if (i == j && !(rest > 0)) return false;
        factor[i * n + j] = i == j ? sqrt(rest) : rest / factor[j * n + j];
      }
      for (int k = 0; k < i; ++k) solution[i] -= factor[i * n + k] * solution[k];
      solution[i] /= factor[i * n + i];
    }
    for (int i = n - 1; i >= 0; --i) {
      for (int k = i + 1; k < n; ++k) solution[i] -= factor[k * n + i] * solution[k];
      solution[i] /= factor[i * n + i];
    }
    return true;
  }
};

// LASSO by an active set, in one thread. See LeastSquares.lasso in regression.py.
#pragma once
#include "kernels/system.h"

// Leaves the system as an ordinary solve on the chosen regressors would, so that its factor gives
// the leverage. False if a matrix had no factor.
INLINE bool lasso(const System& s, double ridge, double penalty) {
  const int n = s.n;
  double *full = s.inverse, *sign = full + n, *current = sign + n;  // Free until the fit is done.
  const double unit = penalty * sqrt(s.sum(0, 0) * s.variance(n));
  const auto price = [&](int j) { return unit * sqrt(s.variance(j)); };
  for (int j = 0; j < n; ++j) full[j] = s.scale[j], sign[j] = current[j] = 0, s.scale[j] *= j == 0;

  for (int round = 1;; ++round) {
    s.lay_out(ridge, 0, 0, 1);
    for (int j = 1; j < n; ++j) s.solution[j] -= price(j) * sign[j] * s.scale[j];
    if (!s.cholesky_solve()) return false;
    if (round == 20 * n) return true;

    int leaving = 0, entering = 0;
    double share = 1, most = 100 * ridge * sqrt(s.sum(n, n)), direction = 0;
    for (int j = 1; j < n; ++j) {
      if (!(sign[j] * s.solution[j] < 0)) continue;
      const double reach = current[j] / (current[j] - s.coefficient(j));
      if (reach < share || !leaving) share = reach, leaving = j;
    }
    for (int j = 0; j < n; ++j) current[j] += share * (s.coefficient(j) - current[j]);
    if (leaving) {
      current[leaving] = sign[leaving] = s.scale[leaving] = 0;
      continue;
    }
    for (int j = 1; j < n; ++j) {
      if (sign[j] != 0) continue;
      double gradient = s.sum(n, j);
      for (int k = 0; k < n; ++k) gradient -= s.sum(j, k) * current[k];
      const double excess = (abs(gradient) - price(j)) * full[j];
      if (excess > most) most = excess, entering = j, direction = gradient > 0 ? 1 : -1;
    }
    if (!entering) return true;
    sign[entering] = direction, s.scale[entering] = full[entering];
  }
}

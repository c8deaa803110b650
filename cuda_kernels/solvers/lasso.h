// LASSO by an active set. See LeastSquares.lasso in least_squares.py.
#pragma once
#include "solvers/continuation.h"

struct LassoArguments {
  Equations equations;
  Fit fit;
  PathCounts counts;
  Buffer<double> active_set;  // [3][regressor]
  double penalty;
};

struct ActiveSet {
  const System& s;
  double *full_scale, *sign, *current, unit, ridge;

  INLINE double price(int j) const { return unit * sqrt(s.variance(j)); }

  // Moves toward the solution, and drops or admits one regressor. False if none needs it.
  INLINE bool change() const {
    const int n = s.n;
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
      return true;
    }
    for (int j = 1; j < n; ++j) {
      if (sign[j] != 0) continue;
      double gradient = s.sum(n, j);
      for (int k = 0; k < n; ++k) gradient -= s.sum(j, k) * current[k];
      const double excess = (abs(gradient) - price(j)) * full_scale[j];
      if (excess > most) most = excess, entering = j, direction = gradient > 0 ? 1 : -1;
    }
    if (entering) sign[entering] = direction, s.scale[entering] = full_scale[entering];
    return entering;
  }

  // Leaves the system as an ordinary solve on the chosen regressors would, so that its factor gives
  // the leverage. False if a matrix had no factor.
  INLINE bool solve() const {
    for (int j = thread_rank(); j < s.n; j += team_size()) {
      full_scale[j] = s.scale[j], sign[j] = current[j] = 0, s.scale[j] *= j == 0;
    }
    team_sync();
    for (int round = 1;; ++round) {
      s.lay_out(ridge, 0);
      for (int j = 1 + thread_rank(); j < s.n; j += team_size())
        s.solution[j] -= price(j) * sign[j] * s.scale[j];
      if (!s.cholesky_solve()) return false;
      if (round == 20 * s.n || !team_max(thread_rank() == 0 && change())) return true;
    }
  }
};

INLINE void use_solution(const LassoArguments& args, int member, const System& s, double ridge) {
  describe_sample(args.fit, args.counts, member, s);
  if (is_fitted(args.fit, member)) {
    double* room = args.active_set.of(member);
    const double unit = args.penalty * sqrt(s.sum(0, 0) * s.variance(s.n));
    const ActiveSet set{s, room, room + s.n, room + 2 * s.n, unit, ridge};
    if (!set.solve()) *args.fit.overflow.of(member) = 1;
  }
  write_rule(args.fit, member, s);
}
SOLVER_KERNELS(fit_lasso, LassoArguments)

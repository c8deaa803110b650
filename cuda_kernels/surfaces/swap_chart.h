// Two swap rates, the second less the first. See contracts/swap_chart.py.
// The variables are the logs of the displaced forwards, and the unit is the deflator.
// Fixed: the tenor and the displacement. Each point: each swap's first forward, and its end.
#pragma once
#include "surfaces/motion.h"

struct SwapChart : Unreshaped {
  static constexpr int AXES = 2;

  template <class Market, int N>
  INLINE static void read(Parameters p, int point, const Market& market, const Lane*,
                          Axis<N>* axis) {
    const Real tenor = p.fixed[0], *row = p.at(point) + FOCUS_COLUMNS;
    for (int a = 0; a < 2; ++a) {
      const int first = int(row[2 * a]), end = int(row[2 * a + 1]);
      Lane *slope = axis[a].slope, *step = axis[a].bend, bond = 1, annuity = 0;
      for_each<N>(LAMBDA(int j) { slope[j] = step[j] = 0; });
      for (int j = first; j < end; ++j) {
        slope[j] = annuity;
        step[j] = Real(1) / (Real(1) + tenor * market.spot[j]);
        bond *= step[j];
        annuity += tenor * bond;
      }
      const Lane share = Real(1) / annuity, rate = (Real(1) - bond) * share;
      axis[a].at = rate;
      for (int j = first; j < end; ++j) {
        slope[j] = tenor * step[j] * (Real(1) - rate * slope[j]) * share;
        axis[a].bend[j] = slope[j] = slope[j] * (market.spot[j] + p.fixed[1]);
      }
    }
  }

  template <class Market>
  INLINE static void reshape(Parameters, int, const Market& market, Motion& motion) {
    motion.shear();
    motion.unit = market.factor[0];
  }
};

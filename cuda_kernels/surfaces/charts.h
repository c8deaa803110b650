// The charts of payoffs on asset prices. See contracts/charts.py.
// The variables are the log prices, and then any volatility factor.
#pragma once
#include "surfaces/motion.h"

// Each axis is linear in the variables. Fixed, for each axis: a constant, then the slopes.
template <int AXES_>
struct LinearChart : Unreshaped {
  static constexpr int AXES = AXES_;
  static constexpr bool BENT = false;

  template <class Market, int N>
  INLINE static void read(Parameters p, int, const Market& market, const Lane*, Axis<N>* axis) {
    UNROLL
    for (int a = 0; a < AXES; ++a) {
      const Real* own = p.fixed + a * (N + 1);
      axis[a].at = own[0];
      for_each<N>(LAMBDA(int i) {
        axis[a].slope[i] = own[1 + i];
        axis[a].at += own[1 + i] * (i < Market::ASSETS ? market.log_return[i] : market.factor[0]);
      });
    }
  }
};

// A basket's value, and for two assets the log of their ratio. Fixed: the weights, that log today.
template <int AXES_>
struct BasketChart : Unreshaped {
  static constexpr int AXES = AXES_;

  template <class Market, int N>
  INLINE static void read(Parameters p, int, const Market& market, const Lane*, Axis<N>* axis) {
    axis[0].at = 0;
    for_each<N>(LAMBDA(int i) {
      axis[0].at += axis[0].slope[i] = axis[0].bend[i] = p.fixed[i] * market.spot[i];
    });
    if constexpr (AXES == 2) {
      const Real* own = p.fixed + N;
      const Lane at = own[0] + own[1] * market.log_return[0] + own[2] * market.log_return[1];
      axis[1] = {at, {own[1], own[2]}, {0, 0}};
    }
  }
};

// The log of the average that is expected at maturity, and the log price less that.
// Each point: the weights in it of the integral so far, of the price, and of the next price alone.
struct AverageChart : Unreshaped {
  static constexpr int AXES = 2;

  template <class Market, int N>
  INLINE static void read(Parameters p, int point, const Market& market, const Lane* integral,
                          Axis<N>* axis) {
    const Real* row = p.at(point) + FOCUS_COLUMNS;
    const Lane spot = market.spot[0];
    axis[0] = {row[0] * integral[0] + row[1] * spot, {row[2] * spot}, {row[2] * spot}};
    axis[1] = {p.fixed[0] + market.log_return[0], {1}, {0}};
    for (int a = 0; a < 2 * (N - 1); ++a) axis[a].slope[1] = axis[a].bend[1] = 0;
  }

  template <class Market>
  INLINE static void reshape(Parameters, int, const Market&, Motion& motion) {
    motion.take_logarithm(0);
    motion.shear();
  }
};

// A soft maximum of the log prices, and a sharper one less that. For a minimum, signs are turned.
// Each point: the sharpness, then what each log return is set against.
struct LeaderChart : Unreshaped {
  static constexpr int AXES = 2;
  static constexpr Real SHARPER = 3;

  template <class Market, int N>
  INLINE static void read(Parameters p, int point, const Market& market, const Lane*,
                          Axis<N>* axis) {
    const Real *row = p.at(point) + FOCUS_COLUMNS, sharpness = row[0];
    Lane top = -LARGEST_REAL, sum[2] = {0, 0};
    for_each<N>(LAMBDA(int i) { top = max(top, sharpness * market.log_return[i] + row[1 + i]); });
    for_each<N>(LAMBDA(int i) {
      const Lane weight = exp(max(sharpness * market.log_return[i] + row[1 + i] - top, Lane(-25)));
      sum[0] += axis[0].slope[i] = weight;
      sum[1] += axis[1].slope[i] = weight * weight * weight;
    });
    // Each sum is taken as a share of itself, which `reshape` allows for.
    UNROLL
    for (int a = 0; a < 2; ++a) {
      const Real times = a ? SHARPER : 1;
      const Lane share = times * sharpness / sum[a];
      axis[a].at = times * top + log(sum[a]);
      for_each<N>(LAMBDA(int i) {
        axis[a].slope[i] *= share;
        axis[a].bend[i] = times * sharpness * axis[a].slope[i];
      });
    }
  }

  template <class Market>
  INLINE static void reshape(Parameters p, int point, const Market&, Motion& motion) {
    const Real scale = 1 / p.at(point)[FOCUS_COLUMNS];
    motion.map(0, scale * motion.at[0], scale, -scale);
    motion.map(1, scale / SHARPER * motion.at[1], scale / SHARPER, -scale / SHARPER);
    motion.shear();
  }
};

// Ways to correlate independent shocks. `root` is laid out by Mixing.packed in correlation.py.
#pragma once
#include "lanes.h"

template <int N>
struct Independent {
  static constexpr int ASSETS = N, SHOCKS = N;
  INLINE static Lane mix(const Real*, const Lane* shock, int asset) { return shock[asset]; }
};

// Each asset's own shock and one common shock: linear in the assets, where Dense is quadratic.
template <int N>
struct OneFactor {
  static constexpr int ASSETS = N, SHOCKS = N + 1;
  INLINE static Lane mix(const Real* root, const Lane* shock, int asset) {
    return root[asset] * shock[asset] + root[N + asset] * shock[N];
  }
};

template <int N>
struct Dense {
  static constexpr int ASSETS = N, SHOCKS = N;
  INLINE static Lane mix(const Real* root, const Lane* shock, int asset) {
    const Real* row = root + asset * (asset + 1) / 2;
    Lane sum = row[0] * shock[0];
    for (int k = 1; k <= asset; ++k) sum += row[k] * shock[k];
    return sum;
  }
};

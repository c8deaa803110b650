// Ways to correlate independent shocks. `root` is laid out by Mixing.packed in correlation.py.
// `unmix` gives a shock's weight in a weighted sum of the mixed ones.
#pragma once
#include "lanes.h"

template <int N>
struct Independent {
  static constexpr int ASSETS = N, SHOCKS = N;
  INLINE static Lane mix(const Real*, const Lane* shock, int asset) { return shock[asset]; }
  INLINE static Lane unmix(const Real*, const Lane* weight, int shock) { return weight[shock]; }
};

// Each asset's own shock and one common shock: linear in the assets, where Dense is quadratic.
template <int N>
struct OneFactor {
  static constexpr int ASSETS = N, SHOCKS = N + 1;
  INLINE static Lane mix(const Real* root, const Lane* shock, int asset) {
    return root[asset] * shock[asset] + root[N + asset] * shock[N];
  }
  INLINE static Lane unmix(const Real* root, const Lane* weight, int shock) {
    if (shock < N) return root[shock] * weight[shock];
    Lane sum = 0;
    for (int i = 0; i < N; ++i) sum += root[N + i] * weight[i];
    return sum;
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
  INLINE static Lane unmix(const Real* root, const Lane* weight, int shock) {
    Lane sum = 0;
    for (int i = shock; i < N; ++i) sum += root[i * (i + 1) / 2 + shock] * weight[i];
    return sum;
  }
};

// The surprise in log prices that take normal steps.
template <class Mixing>
struct NormalSurprise {
  static constexpr int VARIABLES = Mixing::ASSETS;
  const Real *root, *deviation;
  Real scale;
  Lane move[VARIABLES];

  INLINE NormalSurprise(const Real* root, const Real* deviation, Real scale, const Lane* normal)
      : root(root), deviation(deviation), scale(scale) {
    for_each<VARIABLES>(
        LAMBDA(int i) { move[i] = scale * deviation[i] * Mixing::mix(root, normal, i); });
  }

  INLINE Lane variance(int i) const { return scale * deviation[i] * scale * deviation[i]; }

  INLINE void covariances(const Lane* a, const Lane* b, Lane* out) const {
    Lane first[VARIABLES], second[VARIABLES];
    for_each<VARIABLES>(LAMBDA(int i) {
      first[i] = scale * deviation[i] * a[i], second[i] = scale * deviation[i] * b[i];
    });
    out[0] = out[1] = out[2] = 0;
    for_each<Mixing::SHOCKS>(LAMBDA(int k) {
      const Lane x = Mixing::unmix(root, first, k), y = Mixing::unmix(root, second, k);
      out[0] += x * x, out[1] += x * y, out[2] += y * y;
    });
  }
};

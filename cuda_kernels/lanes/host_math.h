// The elementary functions that CUDA provides, for host packs. Each polynomial interpolates at
// Chebyshev points, to within a few units in the last place.
#pragma once

#if VECTOR_BYTES == 32
typedef float Floats __attribute__((vector_size(32)));
typedef double Doubles __attribute__((vector_size(32)));
INLINE Floats lesser(Floats a, Floats b) { return __builtin_ia32_minps256(a, b); }
INLINE Doubles lesser(Doubles a, Doubles b) { return __builtin_ia32_minpd256(a, b); }
INLINE Floats greater(Floats a, Floats b) { return __builtin_ia32_maxps256(a, b); }
INLINE Doubles greater(Doubles a, Doubles b) { return __builtin_ia32_maxpd256(a, b); }
#else
INLINE Reals lesser(Reals a, Reals b) { return blend(Ints(a < b), a, b); }
INLINE Reals greater(Reals a, Reals b) { return blend(Ints(a > b), a, b); }
#endif

#if VECTOR_BYTES == 32 && !defined(__clang__)
INLINE Floats root(Floats x) { return __builtin_ia32_sqrtps256(x); }
INLINE Doubles root(Doubles x) { return __builtin_ia32_sqrtpd256(x); }
#else
INLINE Reals root(Reals x) {
  UNROLL
  for (int k = 0; k < WIDTH; ++k) x[k] = SINGLE ? __builtin_sqrtf(x[k]) : __builtin_sqrt(x[k]);
  return x;
}
#endif

INLINE Lane min(Lane a, Lane b) { return EACH(Lane, lesser(a.v[i], b.v[i])); }
INLINE Lane max(Lane a, Lane b) { return EACH(Lane, greater(a.v[i], b.v[i])); }
INLINE Lane abs(Lane x) { return EACH(Lane, Reals(Bits(x.v[i]) & (~Unsigned(0) >> 1))); }
INLINE Lane sqrt(Lane x) { return EACH(Lane, root(x.v[i])); }
INLINE double sqrt(double x) { return __builtin_sqrt(x); }
INLINE double abs(double x) { return __builtin_fabs(x); }
INLINE double min(double a, double b) { return a < b ? a : b; }
INLINE double max(double a, double b) { return a > b ? a : b; }

// Adding this rounds to a whole number, and leaves that number in the low bits.
constexpr Real ROUNDER = SINGLE ? 0x1.8p23 : 0x1.8p52;
constexpr Real LN2_HIGH = 0.693359375, LN2_LOW = -2.1219444005469058e-4;

// Arguments below the normal range give its least number, not zero; those above it give infinity.
INLINE Lane exp(Lane x) {
  x = min(Lane(SINGLE ? 88.75 : 709.8), max(Lane(SINGLE ? -87.0 : -708.0), x));
  const Lane shifted = x * Real(1.4426950408889634) + ROUNDER, n = shifted - ROUNDER;
  const Lane r = x - n * LN2_HIGH - n * LN2_LOW;
  const Lane p =
      SINGLE ? polynomial(r, 1, 1, 0.499993719, 0.16666577, 0.0418756863, 0.00836317905)
             : polynomial(r, 1, 1, 0.5000000000000006, 0.1666666666666667, 0.041666666666573066,
                          0.008333333333326136, 0.001388888893251478, 0.00019841269874820627,
                          2.480150431378554e-05, 2.7557255400206422e-06, 2.7626371065696354e-07,
                          2.5105217004720745e-08);
  return p * EACH(Lane, Reals((Bits(shifted.v[i]) << MANTISSA) + Bits(Real(1) - Reals{})));
}

// For positive, finite x. Splits x into 2^n · m with m in [√½, √2), and ln m = 2 atanh s.
INLINE Lane log(Lane x) {
  constexpr Unsigned BIAS = SINGLE ? 127 : 1023;
  const Bits one = Bits(Real(1) - Reals{}), least = Bits(Real(0.7071067811865476) - Reals{});
  const Word exponent = EACH(Word, (Bits(x.v[i]) + (one - least)) >> MANTISSA);
  const Lane m = EACH(Lane, Reals(Bits(x.v[i]) - (exponent.v[i] << MANTISSA) + one));
  const Lane n = to_real(exponent) - Real(BIAS), s = (m - 1) / (m + 1), q = s * s;
  const Lane p = SINGLE ? polynomial(q, 2, 0.666668158, 0.399747991, 0.299257895)
                        : polynomial(q, 2, 0.6666666666666765, 0.3999999999929807,
                                     0.2857142876160948, 0.22222196953363016, 0.181836372994809,
                                     0.1531237773583146, 0.14811282567749026);
  return n * Real(0.6931471805599453) + s * p;
}

// The angle is reduced to half turns x in [−½, ½]; each half turn taken off flips both signs.
INLINE void sincos_turns(Lane turns, Lane& sine, Lane& cosine) {
  const Lane shifted = turns * 2 + ROUNDER, x = turns * 2 - (shifted - ROUNDER), q = x * x;
  const Lane s =
      x * (SINGLE ? polynomial(q, 3.14159264, -5.16771008, 2.55007739, -0.598290411, 0.0776559123)
                  : polynomial(q, 3.1415926535897927, -5.1677127800497855, 2.5501640398618677,
                               -0.599264528825224, 0.08214587881631043, -0.0073703643265304155,
                               0.0004659870158043378, -2.113362735205297e-05));
  const Lane c = SINGLE
                     ? polynomial(q, 0.999999953, -4.9347928, 4.05841079, -1.33187297, 0.219682424)
                     : polynomial(q, 1, -4.934802200544676, 4.058712126416497, -1.335262768843447,
                                  0.23533063012953284, -0.025806888737002202, 0.0019295562724817132,
                                  -0.00010456655338748738, 4.149564353942586e-06);
  const Word sign = EACH(Word, Bits(shifted.v[i]) << (8 * sizeof(Real) - 1));
  sine = EACH(Lane, Reals(Bits(s.v[i]) ^ sign.v[i]));
  cosine = EACH(Lane, Reals(Bits(c.v[i]) ^ sign.v[i]));
}

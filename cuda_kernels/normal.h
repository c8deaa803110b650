// The standard normal distribution.
#pragma once
#include "lanes.h"

// P(Z > x) · exp(x²/2) for x ≥ 0, as a polynomial in 4 / (4 + x). Taking the exponential out lets
// a caller share it. The tail itself is then good to 4e-15 in float64, and 1e-7 in float32.
INLINE Lane scaled_tail(Lane x) {
  const Lane t = Real(4) / (x + Real(4)), u = t * Real(2) - Real(1);
  if constexpr (SINGLE) {
    return t * polynomial(u, 0.18882133, 0.15197453, 0.096780466, 0.046622982, 0.015156157,
                          0.0018806585, -0.0011000797, -0.00013609808);
  }
  return t * polynomial(u, 0.18882128260393646, 0.15197416049290483, 0.09678435018608857,
                        0.046630464496868064, 0.01509914368434417, 0.0018850470667291512,
                        -0.0008699220345986122, -0.00040770355149601534, 3.3323389796424216e-05,
                        5.778406512642361e-05, -4.1832773740279954e-07, -8.919575272654529e-06,
                        1.8396828156629432e-07, 1.807064151813071e-06, -6.618280778793783e-07,
                        7.829895368131355e-08);
}

// Black's formula, undiscounted, where moneyness = ln(forward / strike) / deviation and sign is +1
// for a call. One exponential serves both terms, since forward · φ(d₁) = strike · φ(d₂).
INLINE Lane black(Real sign, Lane forward, Real strike, Lane moneyness, Real deviation) {
  const Lane d1 = sign * (moneyness + deviation / 2), d2 = sign * (moneyness - deviation / 2);
  const Lane density = strike * exp(Real(-0.5) * d2 * d2);
  const Lane tail1 = density * scaled_tail(abs(d1)), tail2 = density * scaled_tail(abs(d2));
  return sign * (select(d1 > Lane(0), forward - tail1, tail1) -
                 select(d2 > Lane(0), strike - tail2, tail2));
}

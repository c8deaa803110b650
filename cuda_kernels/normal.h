// The standard normal distribution.
#pragma once
#include "lanes.h"

constexpr Real ROOT_TWO_PI = 2.5066282746310002;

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

// The normal quantile, as a polynomial in (−2 ln p)^¼ for the smaller tail p, down to 2⁻³³. It is
// good to 3e-14 in float64.
INLINE Lane normal_quantile(Lane u) {
  const Lane root = sqrt(sqrt(Real(-2) * log(min(u, Real(1) - u))));
  const Lane t = (root - Real(1.84)) * Real(1 / 0.76);
  const Lane x =
      SINGLE ? polynomial(t, 2.72210605, 3.12906015, 0.450458198, 0.0424209628, -0.0127097084,
                          0.00344659916, -0.000830455525, 0.000211877157, -0.000114854359,
                          4.62178976e-05)
             : polynomial(t, 2.7221060887119437, 3.129060131635065, 0.4504563534915732,
                          0.04242167848736108, -0.01269517488573352, 0.0034409511144740976,
                          -0.000869821670130298, 0.00022722241056620553, -7.310534880326829e-05,
                          2.9821033811037616e-05, -1.2949690509089153e-05, 5.251391579159912e-06,
                          -1.948873432635619e-06, 6.605785485030514e-07, -1.9205381117503066e-07,
                          8.695714731903252e-08, -6.785303430489418e-08, 1.1920777010225203e-08,
                          1.0901278576885979e-08, 3.972799570032083e-09, -4.725934649878127e-09);
  return select(u < Lane(0.5), -x, x);
}

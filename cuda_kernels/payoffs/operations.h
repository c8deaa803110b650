// What the C++ that translate.py writes calls. An undefined value is NaN.
#pragma once
#include "lanes.h"

INLINE Mask holds(Lane x) { return x != Lane(0); }
INLINE Lane unless_undefined(Lane input, Lane result) {
  return select(input == input, result, input);
}
INLINE Lane quotient(Lane a, Lane b) { return select(holds(b), a / b, not_a_number()); }
INLINE Lane logarithm(Lane x) { return select(x > Lane(0), log(x) + Real(0) * x, not_a_number()); }

// A negative number has only whole powers. Adding and taking off WHOLE rounds to a whole number.
INLINE Lane power(Lane a, Lane b) {
  constexpr Real WHOLE = SINGLE ? 0x1.8p23 : 0x1.8p52;
  const Lane size = exp(b * log(abs(a))), half = Real(0.5) * b;
  const Lane negative = select((half + WHOLE) - WHOLE == half, size,
                               select((b + WHOLE) - WHOLE == b, -size, not_a_number()));
  const Lane zero = select(b < Lane(0), not_a_number(), indicator(b == Lane(0)));
  return select(a > Lane(0), size, select(a < Lane(0), negative, zero));
}

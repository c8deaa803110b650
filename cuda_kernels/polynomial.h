// Horner's rule, with the constant term first.
#pragma once

INLINE Lane polynomial(Lane, double last) { return Real(last); }

template <class... Higher>
INLINE Lane polynomial(Lane x, double lowest, Higher... higher) {
  return polynomial(x, higher...) * x + Real(lowest);
}

// Polynomials, with the constant term first.
#pragma once

// Horner's rule on every second coefficient.
INLINE Lane alternate_terms(Lane, double last) { return Real(last); }
INLINE Lane alternate_terms(Lane, double last, double) { return Real(last); }

template <class... Higher>
INLINE Lane alternate_terms(Lane square, double lowest, double, double next, Higher... higher) {
  return alternate_terms(square, next, higher...) * square + Real(lowest);
}

// The even and the odd terms are two chains of work, which a core can overlap.
template <class... Higher>
INLINE Lane polynomial(Lane x, double lowest, Higher... higher) {
  const Lane square = x * x;
  return alternate_terms(square, lowest, higher...) + x * alternate_terms(square, higher...);
}

// Dual numbers: a value, and its slope in one input. source.py compiles a model, a payoff and a
// control a second time over these, which gives their derivatives.
#pragma once
#include "philox.h"

template <class T>
struct Dual;

// Anything that is neither a Lane nor a Dual counts as a Real.
template <class T>
struct Kind {
  typedef Real Plain;
  static constexpr bool DUAL = false;
};
template <>
struct Kind<Lane> {
  typedef Lane Plain;
  static constexpr bool DUAL = false;
};
template <class T>
struct Kind<Dual<T>> {
  typedef T Plain;
  static constexpr bool DUAL = true;
};

template <class T>
INLINE typename Kind<T>::Plain value_of(const T& x) {
  if constexpr (Kind<T>::DUAL) {
    return x.value;
  } else {
    return typename Kind<T>::Plain(x);
  }
}

template <class T>
INLINE typename Kind<T>::Plain slope_of(const T& x) {
  if constexpr (Kind<T>::DUAL) {
    return x.slope;
  } else {
    return Real(0);
  }
}

template <class T>
struct Dual {
  T value, slope;

  Dual() = default;
  INLINE Dual(T value, T slope) : value(value), slope(slope) {}
  template <class U>
  INLINE Dual(const U& x) : value(value_of(x)), slope(slope_of(x)) {}
  INLINE explicit operator int() const { return int(value); }
};

// What two operands make, if one of them is a Dual.
template <bool DUAL, bool PACKED>
struct Outcomes {};
template <>
struct Outcomes<true, false> {
  typedef Dual<Real> Number;
  typedef bool Test;
};
template <>
struct Outcomes<true, true> {
  typedef Dual<Lane> Number;
  typedef Mask Test;
};
template <class A, class B>
using OutcomesOf = Outcomes<Kind<A>::DUAL || Kind<B>::DUAL,
                            (sizeof(typename Kind<A>::Plain) + sizeof(typename Kind<B>::Plain) >
                             2 * sizeof(Real))>;
#define OF_TWO(Result, name)  \
  template <class A, class B> \
  INLINE typename OutcomesOf<A, B>::Result name(const A& a, const B& b)

// A plain operand has no slope, and costs no work for one.
#define ARITHMETIC(op, by_first, by_second)               \
  OF_TWO(Number, operator op) {                           \
    const auto x = value_of(a);                           \
    const auto y = value_of(b);                           \
    if constexpr (!Kind<B>::DUAL) {                       \
      return {x op y, by_first};                          \
    } else if constexpr (!Kind<A>::DUAL) {                \
      return {x op y, by_second};                         \
    } else {                                              \
      return {x op y, (by_first) + (by_second)};          \
    }                                                     \
  }                                                       \
  template <class T, class B>                             \
  INLINE void operator op## = (Dual<T> & a, const B& b) { \
    a = a op b;                                           \
  }
ARITHMETIC(+, a.slope, b.slope)
ARITHMETIC(-, a.slope, -b.slope)
ARITHMETIC(*, (a.slope * y), (x * b.slope))

OF_TWO(Number, operator/) {
  const auto inverse = Real(1) / value_of(b);
  if constexpr (Kind<B>::DUAL) {
    return a * B(inverse, -inverse * inverse * b.slope);
  } else {
    return a * inverse;
  }
}

#define COMPARISON(op) \
  OF_TWO(Test, operator op) { return value_of(a) op value_of(b); }
COMPARISON(<)
COMPARISON(>)
COMPARISON(<=)
COMPARISON(>=)
COMPARISON(==)
COMPARISON(!=)

template <class T>
INLINE Dual<T> operator-(const Dual<T>& x) {
  return {-x.value, -x.slope};
}

template <class A, class B, class = typename OutcomesOf<A, B>::Number>
INLINE Dual<Lane> select(Mask m, const A& a, const B& b) {
  return {select(m, value_of(a), value_of(b)), select(m, slope_of(a), slope_of(b))};
}

template <class T, class Test>
INLINE Dual<T> either(Test first, const Dual<T>& a, const Dual<T>& b) {
  if constexpr (sizeof(T) == sizeof(Real)) {
    return first ? a : b;
  } else {
    return select(first, a, b);
  }
}

OF_TWO(Number, max) { return either<decltype((a + b).value)>(a > b, a, b); }
OF_TWO(Number, min) { return either<decltype((a + b).value)>(a < b, a, b); }

template <class T>
INLINE Dual<T> abs(const Dual<T>& x) {
  return either(x < 0, -x, x);
}

template <class T>
INLINE Dual<T> sqrt(const Dual<T>& x) {
  const T root = sqrt(x.value);
  return either<T>(x > 0, {root, x.slope / (root + root)}, {root, Real(0)});
}

template <class T>
INLINE Dual<Lane> exp(const Dual<T>& x) {
  const Lane value = exp(Lane(x.value));
  return {value, value * x.slope};
}

template <class T>
INLINE Dual<Lane> log(const Dual<T>& x) {
  return {log(Lane(x.value)), x.slope / x.value};
}

template <class T, class Low, class High>
INLINE Dual<T> clamp(const Dual<T>& x, const Low& low, const High& high) {
  return min(max(x, low), high);
}

INLINE Dual<Real> first_lane(const Dual<Lane>& x) {
  return {first_lane(x.value), first_lane(x.slope)};
}

// Random numbers have no slope.
INLINE void box_muller(Dual<Lane> u, Dual<Lane> v, Dual<Lane>& first, Dual<Lane>& second) {
  first = second = 0;
  box_muller(u.value, v.value, first.value, second.value);
}

// What `Real(x)` becomes, so that a constant stays plain.
INLINE constexpr Real as_real(double x) { return x; }
INLINE Dual<Real> as_real(const Dual<Real>& x) { return x; }
typedef Real Constant;

namespace tangent {
typedef Dual<::Real> Real;
typedef Dual<::Lane> Lane;

struct Parameters {
  const Real *fixed, *rows;
  int width;
  INLINE const Real* at(int point) const { return rows + Index(point) * width; }
};

template <class Plain>
struct Draws {
  static constexpr int NORMALS = Plain::NORMALS, UNIFORMS = sizeof(Plain::uniform) / sizeof(::Lane);
  const Plain& plain;
  Lane normal[NORMALS], uniform[UNIFORMS];

  INLINE explicit Draws(const Plain& plain) : plain(plain) {
    for_each<NORMALS>(LAMBDA(int k) { normal[k] = plain.normal[k]; });
    for_each<UNIFORMS>(LAMBDA(int k) { uniform[k] = plain.uniform[k]; });
  }

  INLINE void more(unsigned block, Lane u[4]) const {
    ::Lane values[4];
    plain.more(block, values);
    for (int k = 0; k < 4; ++k) u[k] = values[k];
  }
};
}  // namespace tangent

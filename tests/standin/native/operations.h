// The PTX operations that take more than one C++ operator.
#pragma once

#include "machine.h"

#define BITS(type, value) __builtin_bit_cast(type, value)

// Flushes a subnormal float to a zero of the same sign. The processor's own flush mode would
// flush doubles too, which a GPU never does. Nearly every float instruction needs this, and one
// statement without a branch is the cheapest form for g++.
using FloatLanes [[gnu::vector_size(16)]] = u32;
constexpr FloatLanes kMagnitudeMask = {0x7fffffff};
constexpr f32 kSmallestNormal = 0x1p-126f;
#define FLUSH(value)                                                     \
  ({                                                                     \
    f32 flushed, tiny;                                                   \
    asm("vandps %3, %2, %0; vcmpltss %4, %0, %1; vandps %0, %1, %1;"     \
        "vxorps %2, %1, %0"                                              \
        : "=&x"(flushed), "=&x"(tiny)                                    \
        : "x"((f32)(value)), "m"(kMagnitudeMask), "m"(kSmallestNormal)); \
    flushed;                                                             \
  })

inline f64 flush_double(f64 value) {
  return __builtin_fabs(value) < 0x1p-1022 ? __builtin_copysign(0.0, value) : value;
}

// Values of MXCSR, with every exception masked.
constexpr u32 kToNearest = 0x1f80, kDownward = 0x3f80, kUpward = 0x5f80, kTowardZero = 0x7f80;

// g++ doesn't know that arithmetic depends on the rounding mode. It does keep volatile statements
// in order, so pinning the operands and the result holds the operation between the two switches.
template <class T>
[[gnu::always_inline]] inline T pinned(T value) {
  if constexpr (T(0.5) != 0) {
    asm volatile("" : "+x"(value));
  } else {
    asm volatile("" : "+r"(value));
  }
  return value;
}

#define ROUNDED(mode, expression)                    \
  ({                                                 \
    asm volatile("vldmxcsr %0" : : "m"(mode));       \
    auto rounded = pinned(expression);               \
    asm volatile("vldmxcsr %0" : : "m"(kToNearest)); \
    rounded;                                         \
  })

// A NaN loses to a number, and -0 is less than +0.
template <class Real>
inline Real minimum(Real a, Real b) {
  return a < b || b != b || (a == b && __builtin_signbit(a)) ? a : b;
}

template <class Real>
inline Real maximum(Real a, Real b) {
  return a > b || b != b || (a == b && !__builtin_signbit(a)) ? a : b;
}

// Clamps to [0, 1], with NaN going to 0.
template <class Real>
inline Real saturate(Real value) {
  return value > 0 ? (value < 1 ? value : 1) : 0;
}

// Converts a whole number, clamping it to the integer's range.
template <class Integer, class Real>
inline Integer to_integer(Real value) {
  constexpr Integer top_bit = Integer(u64{1} << (8 * sizeof(Integer) - 1));
  constexpr Integer lowest = top_bit < 0 ? top_bit : 0;
  constexpr Integer highest = ~lowest;
  if (value != value) return sizeof(Real) == 8 || sizeof(Integer) == 8 ? top_bit : 0;
  return value <= Real(lowest) ? lowest : value >= Real(highest) ? highest : Integer(value);
}

// A GPU gives an unspecified value where x86 would raise a signal.
template <class Integer>
inline Integer quotient(Integer a, Integer b) {
  if (b == 0) return Integer(-1);
  return Integer(-1) < 0 && b == Integer(-1) ? Integer(-a) : Integer(a / b);
}

template <class Integer>
inline Integer modulus(Integer a, Integer b) {
  return b == 0 ? Integer(-1) : Integer(a - quotient(a, b) * b);
}

inline u64 low_bits(u32 count) { return count >= 64 ? ~u64{0} : (u64{1} << count) - 1; }

template <class Integer>
inline Integer extract_field(Integer value, u8 position, u8 length) {
  constexpr u32 width = 8 * sizeof(Integer);
  if (length == 0) return 0;
  // Widening first supplies the sign or zero bits that lie beyond the top of the value.
  const u64 field = u64(s128(value) >> (position < width ? position : width)) & low_bits(length);
  const bool negative = Integer(-1) < 0 && field >> ((length < width ? length : width) - 1) & 1;
  return Integer(negative ? field | ~low_bits(length) : field);
}

inline u64 insert_field(u64 field, u64 target, u8 position, u8 length) {
  if (position >= 64) return target;
  const u64 mask = low_bits(length) << position;
  return (target & ~mask) | (field << position & mask);
}

inline u64 reverse_bits(u64 value, u32 width) {
  u64 reversed = 0;
  for (u32 bit = 0; bit < width; ++bit) reversed = reversed << 1 | (value >> bit & 1);
  return reversed;
}

inline u32 permute_bytes(u32 low, u32 high, u32 selectors) {
  const u64 bytes = u64{high} << 32 | low;
  u32 result = 0;
  for (u32 place = 0; place < 4; ++place) {
    const u32 selector = selectors >> 4 * place;
    const s8 byte = s8(bytes >> 8 * (selector & 7));
    result |= u32{u8(selector & 8 ? byte >> 7 : byte)} << 8 * place;
  }
  return result;
}

enum class Shuffle { up, down, bfly, idx };

// The lane that a shuffle reads, or -1 if that lies outside the lane's own segment.
template <Shuffle mode>
inline s32 shuffle_source(s32 lane, u32 operand, u32 packed_limits) {
  const s32 offset = operand & 31;
  const s32 segment = packed_limits >> 8 & 31;
  const s32 limit = (lane & segment) | (packed_limits & 31 & ~segment);
  if (mode == Shuffle::up) return lane - offset >= limit ? lane - offset : -1;
  const s32 source = mode == Shuffle::down   ? lane + offset
                     : mode == Shuffle::bfly ? lane ^ offset
                                             : (lane & segment) | (offset & ~segment);
  return source <= limit ? source : -1;
}

// Out of line, since a reduction holds hundreds of shuffles and each is a call in any case.
template <Shuffle mode>
[[gnu::noinline]] u32 shuffle(u32 value, u32 operand, u32 packed_limits, u32 mask, u32 site) {
  const s32 source = shuffle_source<mode>(running->lane, operand, packed_limits);
  return warp_shuffle(mask, value, source < 0 ? running->lane : source, site);
}

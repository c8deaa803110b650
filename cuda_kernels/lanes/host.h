// Lanes and teams on the host: a pack of SIMD registers, and one thread. Only GCC's and Clang's
// vector extensions are used, and no standard header, which keeps a first compile short.
#pragma once

#define INLINE inline __attribute__((always_inline))
// Large, and called from several places: one copy keeps a first compile short.
#define OUTLINED inline __attribute__((noinline))
#define UNROLL _Pragma("GCC unroll 16")
#define UNROLL_ON_DEVICE  // Keeps a thread's arrays in registers there, and only slows the compiler
                          // here.

#define KEEP_LOOP_ON_DEVICE
#define KEEP_ONE_COPY _Pragma("GCC unroll 1")
#define SHARED

#define CAPPED_KERNEL(name, Arguments, blocks) KERNEL(name, Arguments)
// The body sees a copy, which no store through a pointer can change, so its fields stay in
// registers.
#define KERNEL(name, Arguments)                                                       \
  INLINE void name##_body(const Arguments& args, Block block);                        \
  extern "C" __attribute__((visibility("default"))) void name(const Arguments& given, \
                                                              Block block) {          \
    const Arguments args = given;                                                     \
    name##_body(args, block);                                                         \
  }                                                                                   \
  INLINE void name##_body(const Arguments& args, Block block)

#if defined(__AVX2__) && defined(__FMA__)
#define VECTOR_BYTES 32
#else
#define VECTOR_BYTES 16
#endif

// Four give the core independent chains of work to overlap. One compiles in half the time.
#ifndef REGISTERS
#define REGISTERS 4
#endif

template <int BYTES>
struct IntegersOf {
  typedef unsigned Unsigned;
  typedef int Signed;
};
template <>
struct IntegersOf<8> {
  typedef unsigned long long Unsigned;
  typedef long long Signed;
};
typedef IntegersOf<sizeof(Real)>::Unsigned Unsigned;
typedef IntegersOf<sizeof(Real)>::Signed Signed;

typedef Real Reals __attribute__((vector_size(VECTOR_BYTES)));
typedef Real UnalignedReals __attribute__((vector_size(VECTOR_BYTES), aligned(4), may_alias));
typedef Real AliasedReal __attribute__((may_alias));
typedef Unsigned Bits __attribute__((vector_size(VECTOR_BYTES)));
typedef Signed Ints __attribute__((vector_size(VECTOR_BYTES)));
typedef unsigned long long Longs __attribute__((vector_size(VECTOR_BYTES)));
typedef int Ints32 __attribute__((vector_size(VECTOR_BYTES)));

constexpr int WIDTH = VECTOR_BYTES / sizeof(Real);
constexpr int LANES = REGISTERS * WIDTH;
constexpr int MANTISSA = SINGLE ? 23 : 52;

// A pack built from an expression in the register's number, `i`.
#define AT(n, ...)       \
  ({                     \
    constexpr int i = n; \
    __VA_ARGS__;         \
  })
#if REGISTERS == 4
#define EACH(Pack, ...) \
  Pack(Registers{}, AT(0, __VA_ARGS__), AT(1, __VA_ARGS__), AT(2, __VA_ARGS__), AT(3, __VA_ARGS__))
#elif REGISTERS == 1
#define EACH(Pack, ...) Pack(Registers{}, AT(0, __VA_ARGS__))
#endif
struct Registers {};
#define BINARY(Out, In, op) \
  INLINE Out operator op(In a, In b) { return EACH(Out, a.v[i] op b.v[i]); }

struct Mask {
  Ints v[REGISTERS];
  Mask() = default;
  INLINE Mask(bool x) : Mask(EACH(Mask, Ints{} - x)) {}
  template <class... V>
  INLINE Mask(Registers, V... each) : v{Ints(each)...} {}
};
BINARY(Mask, Mask, &)
BINARY(Mask, Mask, |)
INLINE Mask operator!(Mask m) { return EACH(Mask, ~m.v[i]); }

struct Lane {
  Reals v[REGISTERS];
  Lane() = default;
  INLINE Lane(Real x) : Lane(EACH(Lane, x - Reals{})) {}
  template <class... V>
  INLINE Lane(Registers, V... each) : v{each...} {}
};
BINARY(Lane, Lane, +)
BINARY(Lane, Lane, -)
BINARY(Lane, Lane, *)
BINARY(Lane, Lane, /)
BINARY(Mask, Lane, <)
BINARY(Mask, Lane, >)
BINARY(Mask, Lane, <=)
BINARY(Mask, Lane, >=)
BINARY(Mask, Lane, ==)
BINARY(Mask, Lane, !=)
INLINE Lane operator-(Lane a) { return EACH(Lane, -a.v[i]); }
INLINE void operator+=(Lane& a, Lane b) { a = a + b; }
INLINE void operator-=(Lane& a, Lane b) { a = a - b; }
INLINE void operator*=(Lane& a, Lane b) { a = a * b; }

// In float64 a word lies in the low half of a 64-bit element. The high half holds leftovers, which
// only shifting right and converting have to clear.
struct Word {
  Bits v[REGISTERS];
  Word() = default;
  INLINE Word(unsigned x) : Word(EACH(Word, Bits{} + x)) {}
  template <class... V>
  INLINE Word(Registers, V... each) : v{each...} {}
};
BINARY(Word, Word, ^)
INLINE Word operator>>(Word a, int n) { return EACH(Word, (a.v[i] & 0xffffffffu) >> n); }

INLINE Lane load(const Real* from) {
  return EACH(Lane, Reals(*(const UnalignedReals*)(from + i * WIDTH)));
}
INLINE void store(Real* to, Lane x) {
  EACH(Lane, Reals(*(UnalignedReals*)(to + i * WIDTH) = x.v[i]));
}

INLINE void store_wide(double* to, Lane x) {
  Real numbers[LANES];
  store(numbers, x);
  for (int k = 0; k < LANES; ++k) to[k] = numbers[k];
}

// Four neighbouring numbers for each lane, from where that lane says.
INLINE void gather_four(const Real* from, Lane where, Lane* out) {
  typedef int Places __attribute__((vector_size(WIDTH * sizeof(int))));
  for (int i = 0; i < REGISTERS; ++i) {
    const Places place = __builtin_convertvector(where.v[i], Places);
    UNROLL
    for (int j = 0; j < 4; ++j) {
      Reals found;
      UNROLL
      for (int k = 0; k < WIDTH; ++k) found[k] = from[place[k] + j];
      out[j].v[i] = found;
    }
  }
}

// The weighted sum of N such gathers, `stride` apart. Each lane sums its own four at once, so only
// the sums have to be turned into packs.
template <int N>
INLINE void gather_sums(const Real* from, int stride, Lane where, const Lane* weight, Lane* out) {
  typedef Real Four __attribute__((vector_size(4 * sizeof(Real)), aligned(4), may_alias));
  typedef int Places __attribute__((vector_size(WIDTH * sizeof(int))));
  for (int i = 0; i < REGISTERS; ++i) {
    const Places place = __builtin_convertvector(where.v[i], Places);
    Four sum[WIDTH] = {};
    _Pragma("GCC unroll 4") for (int k = 0; k < N; ++k) {
      const AliasedReal* own = (const AliasedReal*)&weight[k].v[i];
      UNROLL
      for (int lane = 0; lane < WIDTH; ++lane)
        sum[lane] += own[lane] * *(const Four*)(from + k * stride + place[lane]);
    }
    UNROLL
    for (int j = 0; j < 4; ++j) {
      Reals found;
      UNROLL
      for (int lane = 0; lane < WIDTH; ++lane) found[lane] = sum[lane][j];
      out[j].v[i] = found;
    }
  }
}

// Of a number from 0 to 2^31.
INLINE Lane whole_part(Lane x) {
  typedef int Wholes __attribute__((vector_size(WIDTH * sizeof(int))));
  return EACH(Lane, __builtin_convertvector(__builtin_convertvector(x.v[i], Wholes), Reals));
}

// Asks for a lane that will soon be loaded.
INLINE void prefetch(const Real* from) {
  UNROLL
  for (int byte = 0; byte < REGISTERS * VECTOR_BYTES; byte += 64)
    __builtin_prefetch((const char*)from + byte);
}

INLINE Reals blend(Ints m, Reals a, Reals b) { return Reals((m & Ints(a)) | (~m & Ints(b))); }
INLINE Lane select(Mask m, Lane a, Lane b) { return EACH(Lane, blend(m.v[i], a.v[i], b.v[i])); }

INLINE bool any(Mask m) {
  Longs all = {};
  EACH(Mask, all |= Longs(m.v[i]));
#if VECTOR_BYTES == 32
  typedef long long Quads __attribute__((vector_size(32)));
  return !__builtin_ia32_ptestz256(Quads(all), Quads(all));
#else
  return all[0] | all[1];
#endif
}
INLINE Real first_lane(Lane x) { return x.v[0][0]; }
INLINE Lane not_a_number() { return Real(__builtin_nan("")); }

// x where the word has the bit, and else 0.
INLINE Word where_bit(Word w, int bit, unsigned x) { return EACH(Word, -(w.v[i] >> bit & 1) & x); }

INLINE Ints lane_numbers(int from) {
  Ints numbers{};
  UNROLL
  for (int k = 0; k < WIDTH; ++k) numbers[k] = from + k;
  return numbers;
}
INLINE Mask first_lanes(Index count) {
  return EACH(Mask, lane_numbers(i * WIDTH) < Signed(count < LANES ? count : LANES));
}
INLINE Word counting_from(unsigned first) {
  return EACH(Word, Bits(lane_numbers(i * WIDTH)) + first);
}

// In float32 the word must be below 2^31. In float64 it is laid in the mantissa of 2^52.
INLINE Reals to_reals(Bits w) {
  if (SINGLE) return __builtin_convertvector(Ints(w), Reals);
  const Reals base = Real(0x1p52) - Reals{};
  return Reals((w & 0xffffffffu) | Bits(base)) - base;
}
INLINE Lane to_real(Word w) { return EACH(Lane, to_reals(w.v[i])); }

// The 64-bit products of the low halves.
INLINE Longs product(Longs a, unsigned b) {
#if VECTOR_BYTES == 32
  return Longs(__builtin_ia32_pmuludq256(Ints32(a), Ints32(Longs{} + b)));
#elif defined(__SSE2__)
  return Longs(__builtin_ia32_pmuludq128(Ints32(a), Ints32(Longs{} + b)));
#else
  return (a & 0xffffffffu) * b;
#endif
}

// The low halves of `even` and the high halves of `odd`.
INLINE Bits interleave(Longs even, Longs odd) {
#if VECTOR_BYTES == 32
  return Bits(__builtin_ia32_pblendd256(Ints32(even), Ints32(odd), 0xaa));
#else
  return Bits((even & 0xffffffffu) | (odd & ~0xffffffffull));
#endif
}

INLINE void multiply_wide(Word a, unsigned b, Word& high, Word& low) {
  const Word even = EACH(Word, Bits(product(Longs(a.v[i]), b)));
  if (SINGLE) {
    const Word odd = EACH(Word, Bits(product(Longs(a.v[i]) >> 32, b)));
    high = EACH(Word, interleave(Longs(even.v[i]) >> 32, Longs(odd.v[i])));
    low = EACH(Word, interleave(Longs(even.v[i]), Longs(odd.v[i]) << 32));
  } else {
    high = EACH(Word, Bits(Longs(even.v[i]) >> 32));
    low = even;
  }
}

// A running sum of products over the paths that one thread visits.
struct Accumulator {
  Reals sum = {};
  INLINE void add_product(Lane a, Lane b) {
    UNROLL
    for (int i = 0; i < REGISTERS; ++i) sum += a.v[i] * b.v[i];
  }
  INLINE double total() const {
    double all = 0;
    for (int k = 0; k < WIDTH; ++k) all += sum[k];
    return all;
  }
};

typedef double Wide __attribute__((vector_size(VECTOR_BYTES), aligned(8), may_alias));
constexpr int WIDE_WIDTH = VECTOR_BYTES / 8;

template <int N>
INLINE double dot_product(const double* a, const double* b) {
  const Wide *x = (const Wide*)a, *y = (const Wide*)b;
  Wide sum[4] = {};
  UNROLL
  for (int k = 0; k < N / WIDE_WIDTH; ++k) sum[k % 4] += x[k] * y[k];
  const Wide all = (sum[0] + sum[1]) + (sum[2] + sum[3]);
  double total = 0;
  for (int k = 0; k < WIDE_WIDTH; ++k) total += all[k];
  return total;
}

// Writes, or adds, the sum of a · b under each of M rows of weights.
template <int M, int N>
INLINE void weighted_products(const double* a, const double* b, const double (&weight)[M][N],
                              bool add, double* out) {
  Wide sum[M] = {};
  for (int k = 0; k < N; k += WIDE_WIDTH) {
    const Wide both = *(const Wide*)(a + k) * *(const Wide*)(b + k);
    UNROLL
    for (int m = 0; m < M; ++m) sum[m] += both * *(const Wide*)(weight[m] + k);
  }
  UNROLL
  for (int m = 0; m < M; ++m) {
    double total = add ? out[m] : 0;
    UNROLL
    for (int k = 0; k < WIDE_WIDTH; ++k) total += sum[m][k];
    out[m] = total;
  }
}

INLINE void subtract_multiple(double* from, const double* x, double multiple, int count) {
  int k = 0;
  for (; k + WIDE_WIDTH <= count; k += WIDE_WIDTH)
    *(Wide*)(from + k) -= multiple * *(const Wide*)(x + k);
  for (; k < count; ++k) from[k] -= multiple * x[k];
}

constexpr int THREADS = 1;
INLINE int thread_rank() { return 0; }
INLINE int team_size() { return 1; }
INLINE void team_sync() {}
INLINE void raise_to(int* shared, int x) { *shared = *shared > x ? *shared : x; }
template <class Merge>
INLINE double team_merge(double x, Merge) {
  return x;
}
template <int N>
INLINE void write_team_sums(const Accumulator* sums, double* out) {
  for (int k = 0; k < N; ++k) out[k] = sums[k].total();
}

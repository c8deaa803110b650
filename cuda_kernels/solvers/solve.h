// From the chunks' sums to a solution. One block takes one member.
//
// Each use of a regression has its own arguments, which hold `equations` and `fit`, and says in
// `use_solution` what becomes of the solution. It may also overload the two functions below.
#pragma once
#include "fit.h"
#include "solvers/system.h"

template <class Arguments>
INLINE bool skipped(const Arguments&, int) {
  return false;
}
template <class Arguments>
INLINE double sample_size(const Arguments&, int, const System& s) {
  return s.sum(0, 0);
}

// With n paths, only the first (n + 1) / 2 regressors are used.
INLINE Index usable_regressors(double paths) { return (Index(paths + 0.5) + 1) / 2; }

// In a fixed order. Where entries are few, several threads share each one's chunks.
INLINE void add_chunks(const Equations& equations, int member, const System& s) {
  SHARED double shares[THREADS];
  const int entries = triangle(s.n + 1), ways = entries < THREADS ? THREADS / entries : 1;
  for (int t = thread_rank(); t < ways * entries; t += team_size()) {
    const double* partial = equations.partials.of(member) + t % entries;
    double sum = 0;
    for (int k = t / entries; k < equations.chunks; k += ways) sum += partial[Index(k) * entries];
    (ways > 1 ? shares : s.gram)[t] = sum;
  }
  team_sync();
  if (ways == 1) return;
  if (thread_rank() < entries) {
    double sum = 0;
    for (int way = 0; way < ways; ++way) sum += shares[way * entries + thread_rank()];
    s.gram[thread_rank()] = sum;
  }
  team_sync();
}

template <class Arguments>
INLINE void assemble(const Arguments& args, int member, const System& s) {
  add_chunks(args.equations, member, s);
  const Index usable = usable_regressors(sample_size(args, member, s));
  for (int i = thread_rank(); i < s.n; i += team_size()) {
    s.scale[i] = i < usable && s.sum(i, i) > 0 ? 1 / sqrt(s.sum(i, i)) : 0;
  }
  team_sync();
  s.lay_out(args.equations.ridge, args.equations.penalty);
}

// Rounding in float32 sums can leave the matrix indefinite; a stronger ridge mends that. What no
// ridge mends has overflowed. So has a solution that is not finite, since cuSOLVER may pass NaN.
template <class Arguments>
INLINE void finish(const Arguments& args, int member, const System& s, bool factored) {
  double ridge = args.equations.ridge;
  while (!factored && (ridge *= 30) < 1) {
    s.lay_out(ridge, args.equations.penalty);
    factored = s.cholesky_solve();
  }
  for (int j = thread_rank(); j < s.n; j += team_size()) {
    if (!factored || !is_finite(s.solution[j])) *args.fit.overflow.of(member) = 1;
  }
  team_sync();
  use_solution(args, member, s, ridge);
}

// All in one launch. A narrow system is worked in shared memory, and left where others expect it.
template <class Arguments>
INLINE void solve(const Arguments& args, int member) {
  SHARED double nearby[system_length(NARROW)];
  double* kept = args.equations.system.of(member);
  const bool narrow = THREADS > 1 && args.equations.capacity <= NARROW;
  const System s(args.equations, narrow ? nearby : kept);
  assemble(args, member, s);
  finish(args, member, s, s.cholesky_solve());
  if (!narrow) return;
  team_sync();
  for (int k = thread_rank(); k < system_length(args.equations.capacity); k += team_size())
    kept[k] = nearby[k];
}

#define FUSED_KERNEL(name, Arguments)                            \
  KERNEL(name, Arguments) {                                      \
    if (!skipped(args, block.member)) solve(args, block.member); \
  }

#ifdef __CUDACC__
// The fused kernel, and the two that go either side of cuSOLVER.
#define SOLVER_KERNELS(name, Arguments)                                           \
  FUSED_KERNEL(name, Arguments)                                                   \
  KERNEL(name##_assemble, Arguments) {                                            \
    if (!skipped(args, block.member))                                             \
      assemble(args, block.member, System(args.equations, block.member));         \
  }                                                                               \
  KERNEL(name##_finish, Arguments) {                                              \
    const bool factored = *args.equations.info.of(block.member) == 0;             \
    if (!skipped(args, block.member))                                             \
      finish(args, block.member, System(args.equations, block.member), factored); \
  }
#else
#define SOLVER_KERNELS FUSED_KERNEL
#endif

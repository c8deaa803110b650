// The small float64 work on either side of the Cholesky solve. One block takes one member.
#pragma once
#include "job.h"

struct System {
  int n;
  double *gram, *factor, *inverse, *solution, *scale, *results;

  INLINE System(const Job& job, Index member) : n(job.size) {
    const Index most = job.regressors;
    gram = job.gram + member * (most + 1) * (most + 1);
    factor = job.factor + member * most * most;
    inverse = job.inverse + member * most * most;
    solution = job.solution + member * most;
    scale = job.scale + member * most;
    results = job.results + member * RESULTS;
  }

  INLINE double sum(int i, int j) const {
    return i > j ? gram[i * (n + 1) + j] : gram[j * (n + 1) + i];
  }

  // Lays out the equations scaled to a unit diagonal. A regressor with scale 0 drops out.
  INLINE void lay_out(double ridge, int first, int stride) const {
    for (int e = first; e < n * n; e += stride) {
      const int i = e / n, j = e % n;
      factor[e] = i == j ? 1 + ridge : sum(i, j) * scale[i] * scale[j];
    }
    for (int i = first; i < n; i += stride) solution[i] = sum(n, i) * scale[i];
  }

  // What cuSOLVER's potrf and potrs do, in one thread. False if the matrix has no factor.
  INLINE bool cholesky_solve() const {
    for (int i = 0; i < n; ++i) {
      for (int j = 0; j <= i; ++j) {
        double rest = factor[i * n + j];
        for (int k = 0; k < j; ++k) rest -= factor[i * n + k] * factor[j * n + k];
        if (i == j && !(rest > 0)) return false;
        factor[i * n + j] = i == j ? sqrt(rest) : rest / factor[j * n + j];
      }
      for (int k = 0; k < i; ++k) solution[i] -= factor[i * n + k] * solution[k];
      solution[i] /= factor[i * n + i];
    }
    for (int i = n - 1; i >= 0; --i) {
      for (int k = i + 1; k < n; ++k) solution[i] -= factor[k * n + i] * solution[k];
      solution[i] /= factor[i * n + i];
    }
    return true;
  }
};

// Adds up the chunks in a fixed order, and chooses how much of the basis the paths can support.
KERNEL(assemble) {
  const System s(job, block.member);
  const int entries = (s.n + 1) * (s.n + 1);
  const double* partials = job.partials + Index(block.member) * job.slots * entries;
  const bool together = entries < team_size();  // Few entries: the team shares each one's chunks.
  for (int e = together ? 0 : thread_rank(); e < entries; e += together ? 1 : team_size()) {
    if (e % (s.n + 1) > e / (s.n + 1)) continue;
    double sum = 0;
    for (int k = together ? thread_rank() : 0; k < job.slots; k += together ? team_size() : 1) {
      sum += partials[Index(k) * entries + e];
    }
    if (together) sum = team_sum(sum);
    if (!together || thread_rank() == 0) s.gram[e] = sum;
  }
  team_sync();
  const double count = job.fit == ORDINARY ? s.gram[0] : s.results[COUNT];
  const Index usable = (Index(count + 0.5) + 1) / 2;
  for (int i = thread_rank(); i < s.n; i += team_size()) {
    s.scale[i] = i < usable && s.sum(i, i) > 0 ? 1 / sqrt(s.sum(i, i)) : 0;
  }
  team_sync();
  s.lay_out(job.ridge, thread_rank(), team_size());
  if (job.fit == ORDINARY && thread_rank() == 0) {
    s.results[COUNT] = count;
    s.results[REGRESSED] += count;
    if (usable < s.n) s.results[SPARSE] += count;
  }
}

#ifndef __CUDACC__
KERNEL(cholesky) { job.info[block.member] = !System(job, block.member).cholesky_solve(); }
#endif

// Turns the solution into the rule that the next sweep applies.
KERNEL(conclude) {
  const System s(job, block.member);
  const int n = s.n;
  // Rounding in float32 sums can leave the matrix indefinite; a stronger ridge mends that. What no
  // ridge mends has overflowed, and must spoil the price rather than pass for one.
  if (thread_rank() == 0 && job.info[block.member] != 0) {
    bool solved = false;
    for (double ridge = 30 * job.ridge; !solved && ridge < 1; ridge *= 30) {
      s.lay_out(ridge, 0, 1);
      solved = s.cholesky_solve();
    }
    if (!solved) s.results[MEAN] = sqrt(-job.ridge);
  }
  team_sync();
  const bool hold = s.results[COUNT] < 1.5;
  if (job.fit == VARIANCE) {
    const double mean = s.sum(n, 0) / s.results[COUNT];
    for (int j = thread_rank(); j < n; j += team_size()) {
      job.variance_rule[block.member * job.regressors + j] =
          !hold && mean > 0 ? s.solution[j] * s.scale[j] / mean : double(j == 0);
    }
    return;
  }
  Real* rule = job.rule + (Index(block.member) * job.dates + job.date) * n;
  Real* whitener = job.whitener + Index(block.member) * (n * (n + 1) / 2);
  for (int j = thread_rank(); j < n; j += team_size()) {
    rule[j] = hold ? (j == 0 ? HUGE_REAL : 0) : s.solution[j] * s.scale[j];
    for (int i = j; i < n; ++i) {
      double rest = i == j;
      for (int k = j; k < i; ++k) rest -= s.factor[i * n + k] * s.inverse[j * n + k];
      s.inverse[j * n + i] = rest / s.factor[i * n + i];
      whitener[i * (i + 1) / 2 + j] = s.inverse[j * n + i] * s.scale[j];
    }
  }
}

// The totals' mean and variance. Sums run from the first total, so equal totals give exactly 0.
KERNEL(summarise) {
  const double* totals = job.totals + block.member * job.padded_draws;
  double sum = 0, squares = 0;
  for (Index draw = thread_rank(); draw < job.draws; draw += team_size()) {
    const double offset = totals[draw] - totals[0];
    sum += offset;
    squares += offset * offset;
  }
  sum = team_sum(sum);
  squares = team_sum(squares);
  if (thread_rank() == 0) {
    double* results = job.results + block.member * RESULTS;
    results[MEAN] += totals[0] + sum / job.draws;
    results[SPREAD] = (squares - sum * sum / job.draws) / (job.draws - 1);
  }
}

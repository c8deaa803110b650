// The small float64 work on either side of the Cholesky solve. One block takes one member.
#pragma once
#include "kernels/lasso.h"
#include "kernels/system.h"

// Once IRLS has settled, its further rounds leave the fit alone.
INLINE bool skipped(const Job& job, const System& s) {
  return job.fit != ORDINARY && job.fit != TEST && s.notes[SETTLED] > 0;
}

INLINE double ridge_penalty(const Job& job) {
  return job.fit == ORDINARY && job.shrinkage == RIDGE ? job.penalty : 0;
}

// Adds up the chunks in a fixed order, and chooses how much of the basis the paths can support.
KERNEL(assemble) {
  const System s(job, block.member);
  if (skipped(job, s)) return;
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
  const double count = job.fit == ORDINARY ? s.gram[0] : s.notes[COUNT];
  const Index usable = (Index(count + 0.5) + 1) / 2;
  for (int i = thread_rank(); i < s.n; i += team_size()) {
    s.scale[i] = i < usable && s.sum(i, i) > 0 ? 1 / sqrt(s.sum(i, i)) : 0;
  }
  team_sync();
  s.lay_out(job.ridge, ridge_penalty(job), thread_rank(), team_size());
  if (job.fit == ORDINARY && thread_rank() == 0) {
    double* results = results_of(job, block.member);
    results[summary::regressed] += count;
    if (usable < s.n) results[summary::sparse] += count;
    s.notes[COUNT] = count;
    s.notes[SETTLED] = count < 1.5;
    s.notes[TARGET_MEAN] = count > 0 ? s.mean(s.n) : 0;
    s.notes[TARGET_UNIT] = s.sum(s.n, s.n) > 0 ? sqrt(count / s.sum(s.n, s.n)) : 0;
  }
}

#ifndef __CUDACC__
KERNEL(cholesky) { job.info[block.member] = !System(job, block.member).cholesky_solve(); }
#endif

// Rounding in float32 sums can leave the matrix indefinite; a stronger ridge mends that. What no
// ridge mends has overflowed, and must spoil the price rather than pass for one.
INLINE void finish_solving(const Job& job, int member, const System& s) {
  bool solved = job.info[member] == 0;
  double ridge = job.ridge;
  while (!solved && (ridge *= 30) < 1) {
    s.lay_out(ridge, ridge_penalty(job), 0, 1);
    solved = s.cholesky_solve();
  }
  if (solved && job.fit == ORDINARY && job.shrinkage == LASSO && s.notes[COUNT] > 1.5) {
    solved = lasso(s, ridge, job.penalty);
  }
  double& fault = results_of(job, member)[summary::fault];
  if (!solved && fault == 0) fault = OVERFLOW;
}

// R², or 0 if the target is constant but for rounding.
INLINE double explained(const Job& job, const System& s) {
  if (!(s.variance(s.n) > 1e4 * job.ridge * s.sum(s.n, s.n) / s.sum(0, 0))) return 0;
  double sum = 0;
  for (int j = 0; j < s.n; ++j) sum += s.coefficient(j) * s.sum(s.n, j);
  return min(max((sum / s.sum(0, 0) - s.mean(s.n) * s.mean(s.n)) / s.variance(s.n), 0.0), 1.0);
}

// Whether the weighted fit is within the tolerance of the rule that it replaces.
INLINE bool converged(const Job& job, const System& s, const Real* rule) {
  double change = 0;
  for (int i = 0; i < s.n; ++i) {
    for (int j = 0; j < s.n; ++j) {
      change += (s.coefficient(i) - rule[i]) * s.sum(i, j) * (s.coefficient(j) - rule[j]);
    }
  }
  return change <= job.tolerance * job.tolerance * s.sum(s.n, s.n);
}

// The rule that the next sweep applies, and L⁻¹ for its leverages.
INLINE void write_rule(const Job& job, int member, const System& s) {
  const int n = s.n;
  const bool hold = s.notes[COUNT] < 1.5;
  Real *rule = rule_at(job, member, job.date), *whitener = job.whitener + Index(member) * n * n;
  double used = 0, squares = 0;
  for (int j = thread_rank(); j < n; j += team_size()) {
    rule[j] = hold ? (j == 0 ? HUGE_REAL : 0) : s.coefficient(j);
    used += s.scale[j] > 0;
    for (int i = 0; i < j; ++i) whitener[i * n + j] = 0;
    for (int i = j; i < n; ++i) {
      double rest = i == j;
      for (int k = j; k < i; ++k) rest -= s.factor[i * n + k] * s.inverse[j * n + k];
      s.inverse[j * n + i] = rest /= s.factor[i * n + i];
      whitener[i * n + j] = s.whitener(i, j);
      squares += s.scale[j] > 0 ? rest * rest : 0;
    }
  }
  if (!job.report_at) return;
  const double condition = sqrt(team_sum(used) * team_sum(squares));
  if (thread_rank() == 0) s.notes[CONDITION] = hold ? 0 : condition;
}

// Turns the solution into whatever the fit was for.
KERNEL(conclude) {
  const System s(job, block.member);
  if (skipped(job, s)) return;
  team_sync();  // Every thread has read the note that the first may now change.
  if (thread_rank() == 0) {
    finish_solving(job, block.member, s);
    if (job.fit == TEST) {
      report_of(job, block.member, job.date)[job.entry] =
          s.notes[COUNT] > 1.5 ? explained(job, s) : 0;
    } else if (job.fit == WEIGHTED && job.tolerance > 0) {
      s.notes[SETTLED] = converged(job, s, rule_at(job, block.member, job.date));
      results_of(job, block.member)[summary::unsettled] += job.flag && !s.notes[SETTLED];
    }
  }
  team_sync();
  if (job.fit == ORDINARY || job.fit == WEIGHTED) write_rule(job, block.member, s);
  if (job.fit != VARIANCE && job.fit != LOG_VARIANCE) return;
  const double mean = s.mean(s.n);
  for (int j = thread_rank(); j < s.n; j += team_size()) {
    const double relative = mean > 0 ? s.coefficient(j) / mean : double(j == 0);
    job.variance_rule[block.member * job.capacity + j] =
        job.fit == VARIANCE ? relative : s.coefficient(j) - (j == 0 ? mean : 0);
  }
}

// The mean and variance of a mix of the totals. Sums run from the first, so equal ones give 0.
KERNEL(tally) {
  const double weight[3] = {job.weight0, job.weight1, job.weight2};
  const auto mixed = [&](Index k) {
    double sum = 0;
    UNROLL
    for (int total = 0; total < 3; ++total) {
      if (weight[total] != 0) sum += weight[total] * total_of(job, block.member, total)[k];
    }
    return sum;
  };
  const double first = mixed(0);
  double sum = 0, squares = 0;
  for (Index k = thread_rank(); k < job.count; k += team_size()) {
    const double offset = mixed(k) - first;
    sum += offset;
    squares += offset * offset;
  }
  sum = team_sum(sum);
  squares = team_sum(squares);
  if (thread_rank() == 0) {
    double* out = results_of(job, block.member) + summary::LENGTH + 2 * job.entry;
    out[0] = first + sum / job.count;
    out[1] = (squares - sum * sum / job.count) / (job.count - 1);
  }
}

// The one argument of every kernel. arguments.py reads this declaration, and checks each value
// against it. Buffers are indexed by member first, and layout.py gives their lengths.
#pragma once
#include "lanes.h"

struct Job {
  const Real* parameters;  // [variant]: each part's numbers, where `places` says.
  const int* places;       // [part][its fixed numbers, its rows, a row's width], for all members.
  const int* points;       // [date]: its point on the timeline.
  const Key* identity;     // The seed and the first stream.
  const unsigned* directions;  // [stream][dimension][1 + sobol_bits]
  Real* moments;               // [stream][point][normal][mean, 1 / deviation]
  Real* states;                // [snapshot][tile][side][STATE][TILE]
  Real* paths;                 // [tile][side][column][TILE]; see Column in kernels/paths.h.
  Real* pilot;                 // [date][FEATURES + 3][pilot_paths]
  Real* scaling;               // [date][FEATURES][centre, 1 / spread]
  Real* reach;                 // [date][lowest, highest]
  Real* rule;                  // [grid][date][regressors]: the continuation value's coefficients.
  Real* variance_rule;         // [capacity]: the variance's coefficients, relative to its mean.
  Real* whitener;              // [regressors][regressors]: L⁻¹, by rows.
  Real* probes;                // [regressors + 3][TILE]
  Real* revealed;              // [size][side][draw]
  double* design;              // [slot][size + 1][chunk_draws · SIDES], for cuBLAS.
  double* partials;            // [slot][size + 1][size + 1]: each chunk's share of [X y]ᵀ W [X y].
  double* gram;                // [size + 1][size + 1]
  double* factor;              // [size][size]
  double* inverse;             // [size][size]
  double* solution;            // [size]
  double* scale;               // [size]
  int* info;                   // The Cholesky factorisation's verdict.
  double* notes;               // [NOTES]
  double* totals;              // [total][total_count]
  double* results;             // [result_count]: the summary, the tallies, and any report.
  Index parameter_count;
  Index result_count;
  Index total_count;
  Index draws;
  Index padded_draws;
  Index count;  // Of the draws to follow, or to tally.
  double weight0;
  double weight1;
  double weight2;
  double ridge;
  double penalty;
  double tolerance;
  int dates;
  int steps;
  int grids;
  int variants;
  int total_kinds;
  int snapshots;
  int pilot_paths;
  int inner_draws;
  int sobol_dimensions;
  int sobol_bits;
  int report_at;
  int chunk_draws;
  int first_chunk;
  int slots;       // Chunks in one launch.
  int regressors;  // In the whole basis.
  int capacity;    // The most regressors in any fit.
  int size;        // Regressors in this fit.
  int fit;
  int shrinkage;
  int decide;  // The fields of Sweep in protocol.py, with −1 for none.
  int date;
  int accumulate;
  int stream;
  int grid;
  int decision;
  int source;  // The fields of Move in checkpoints.py.
  int origin;
  int slot;
  int variant;
  int judge;
  int entry;  // The total, tally or report column to write.
  int flag;   // The operation's one true-or-false argument in protocol.py.
};

enum Part { MODEL, CLAIM, CONTROL, START, BRIDGE, GUIDE };
enum Fit { ORDINARY, VARIANCE, LOG_VARIANCE, WEIGHTED, TEST };
enum Shrinkage { UNSHRUNK, RIDGE, LASSO };
enum Decision { FITTED, LEAVE_ONE_OUT, VALUE };

// What one kernel leaves for the next, about the date in hand.
enum Note { COUNT, TARGET_MEAN, TARGET_UNIT, CONDITION, SETTLED, BOUNDARY, NOTES };

constexpr int TILE = 128;
constexpr Real HUGE_REAL = 1e30;

// One part's numbers: those that hold throughout, and a row for each point of the timeline.
struct Parameters {
  const Real* fixed;
  const Real* rows;
  int width;
  INLINE const Real* at(int point) const { return rows + Index(point) * width; }
};

INLINE double* results_of(const Job& job, int member) {
  return job.results + member * job.result_count;
}
INLINE double* report_of(const Job& job, int member, int date) {
  return results_of(job, member) + job.report_at + date * report::LENGTH;
}
INLINE double* notes_of(const Job& job, int member) { return job.notes + member * NOTES; }
INLINE double* total_of(const Job& job, int member, int total) {
  return job.totals + (member * job.total_kinds + total) * job.total_count;
}
INLINE Real* rule_at(const Job& job, int member, int date) {
  return job.rule + (Index(member * job.grids + job.grid) * job.dates + date) * job.regressors;
}

// The one argument of every kernel. arguments.py reads this declaration, and checks each value
// against it. Buffers are indexed by member first.
#pragma once
#include "lanes.h"

struct Job {
  const Real* parameters;  // The model's, the payoff's and the control's numbers.
  const Key* identity;     // The seed and the first stream.
  Real* paths;             // [tile][column][TILE]; see Paths in kernels/paths.h.
  Real* pilot;             // [date][FEATURES + 2][pilot_paths]
  Real* scaling;           // [date][FEATURES][centre, 1 / spread]
  Real* rule;              // [date][regressors]: the continuation value's coefficients.
  Real* variance_rule;     // [regressors]: the variance's coefficients, relative to its mean.
  Real* whitener;          // The lower triangle of L⁻¹, by rows.
  double* design;          // [slot][size + 1][chunk_draws · SIDES], for cuBLAS.
  double* partials;        // [slot][size + 1][size + 1]: each chunk's share of [X y]ᵀ W [X y].
  double* gram;            // [size + 1][size + 1]
  double* factor;          // [size][size]
  double* inverse;         // [size][size]
  double* solution;        // [size]
  double* scale;           // [size]
  int* info;               // The Cholesky factorisation's verdict.
  double* totals;          // [draw]
  double* results;         // [RESULTS]
  Index parameter_count;
  Index draws;
  Index padded_draws;
  double weight;
  double ridge;
  int model_at;  // Where each part's numbers begin, where its steps begin, and a step's width.
  int model_steps;
  int model_width;
  int claim_at;
  int claim_steps;
  int claim_width;
  int control_at;
  int control_steps;
  int control_width;
  int dates;
  int pilot_paths;
  int chunk_draws;
  int first_chunk;
  int slots;       // Chunks in one launch.
  int regressors;  // In the whole basis.
  int size;        // Regressors in this fit.
  int fit;
  int decide;  // The fields of Sweep in protocol.py, with −1 for none.
  int start;
  int date;
  int accumulate;
  int stream;
  int leave_one_out;
  int spare;  // Pads the struct to a whole number of pointers.
};

enum Fit { ORDINARY, VARIANCE, WEIGHTED };
enum Result { MEAN, SPREAD, CONTROL_COEFFICIENT, REGRESSED, SPARSE, COUNT, RESULTS };

constexpr int TILE = 128;
constexpr Real HUGE_REAL = 1e30;

// One part's numbers: those that hold throughout, and a row for each step.
struct Parameters {
  const Real* fixed;
  const Real* steps;
  int width;
  INLINE const Real* at(int step) const { return steps + Index(step) * width; }
};

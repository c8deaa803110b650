// Lays each period's cells over its flock, and fits its sheets: one banded factorisation serves
// every mode and grid. See reference/sheets.py.
#pragma once
#include "scripts/sheets.h"
#include "solvers/elimination.h"

struct SheetArguments {
  Sheets sheets;
  Flock flock;
  Table cells;  // Each period: how many to use.
  Buffer<const double> sums;
  Buffer<double> system;  // [knot][term]: the diagonal and what follows it, then each target.
  Buffer<double> overflow;
  int period;
};

// Of the paths that live. False if their spread is only rounding.
INLINE bool fit_scale(const Real* x, int paths, bool lead, Scale& scale) {
  double count = 0, sum = 0, squares = 0, lowest = LARGEST_REAL, highest = -LARGEST_REAL;
  for (int k = thread_rank(); k < paths; k += team_size()) {
    if (!is_finite(x[k])) continue;
    count += 1, sum += x[k];
    lowest = min(lowest, double(x[k])), highest = max(highest, double(x[k]));
  }
  count = max(team_sum(count), 1.0);
  const double mean = team_sum(sum) / count;
  for (int k = thread_rank(); k < paths; k += team_size())
    squares += is_finite(x[k]) ? (x[k] - mean) * (x[k] - mean) : 0;
  const double spread = sqrt(team_sum(squares) / count);
  const bool moves = spread > (SINGLE ? 1e-5 : 1e-9) * max(abs(mean), 1.0);
  const double sharpness = moves ? 1 / (spread * (lead ? LEAD_REACH : 1)) : 0;
  const double low = (-team_max(-lowest) - mean) * sharpness,
               high = (team_max(highest) - mean) * sharpness;
  scale = {Real(mean), Real(sharpness), Real(low - MARGIN), Real(high + MARGIN)};
  if (lead && moves) scale.low = squeezed(low), scale.high = squeezed(high);
  return moves;
}

// One block takes one period. Batches go to the cells in turn. Of the paths that ask for one place
// in a batch the last wins, in any order.
KERNEL(lay_batches, SheetArguments) {
  const Sheets& s = args.sheets;
  const Flock& flock = args.flock;
  Real* frame = frame_of(s, block.member, block.item);
  for (int k = 0; k < s.variables; ++k) {
    Scale scale;
    const bool moves =
        fit_scale(variable_of(flock, s, block.member, block.item, k), flock.paths, k == 0, scale);
    if (thread_rank() > 0) continue;
    ((Scale*)(frame + 1))[k] = scale;
    if (k == 0) frame[0] = moves ? *parameters_of(args.cells, block.member).at(block.item) : 1;
  }
  int* batches = batch_of(flock, s, block.member, block.item, 0);
  for (int k = thread_rank(); k < s.cells * (flock.most + 1); k += team_size()) batches[k] = -1;
  team_sync();

  const Real* lead = variable_of(flock, s, block.member, block.item, 0);
  const int used = int(frame[0]), copies = s.cells / used;
  for (int k = thread_rank() * LANES; k < flock.paths; k += team_size() * LANES) {
    Lane place;
    int path = k;
    for_each_lane(find_cell(frame, load(lead + k), place), [&](double cell) {
      const int batch = int(cell) + used * (path / flock.most % copies);
      if (is_finite(lead[path]))
        raise_to(batches + batch * (flock.most + 1) + 1 + path % flock.most, path);
      ++path;
    });
  }
  team_sync();
  for (int batch = thread_rank(); batch < s.cells; batch += team_size())
    close_ranks(batches + batch * (flock.most + 1), flock.most);
}

// Calls `visit` with the weight and the sums of each batch that a cell has.
template <class Visit>
INLINE void for_each_batch(const SheetArguments& args, int member, int used, int cell,
                           Visit visit) {
  const Sheets& s = args.sheets;
  const int copies = s.cells / used, length = term_pairs(s.terms, s.count) * SPLINE_PAIRS;
  for (int batch = cell; batch < used * copies; batch += used) {
    const double kept = *batch_of(args.flock, s, member, args.period, batch);
    if (kept > 0)
      visit(kept / args.flock.most / args.flock.most, args.sums.of(member) + Index(batch) * length);
  }
}

INLINE int pair_of(int i, int j) { return i > j ? triangle(i) + j : triangle(j) + i; }

// Smoothing is in proportion to `size`, the term's mean weight in a cell.
INLINE void assemble_term(const SheetArguments& args, int member, int used, int knot, int term,
                          double size, double* row) {
  const int terms = args.sheets.terms, band = 4 * terms;
  for (int k = 0; k < band + args.sheets.count; ++k) row[k] = 0;
  for (int cell = knot < 3 ? 0 : knot - 3; cell <= knot && cell < used; ++cell) {
    const int own = knot - cell;
    for_each_batch(args, member, used, cell, [&](double weight, const double* sums) {
      for (int k = 0; k < terms; ++k) {
        const double* both = sums + pair_of(term, k) * SPLINE_PAIRS + own;
        for (int other = own + (k < term); other < 4; ++other)
          row[(other - own) * terms + k - term] += weight * both[triangle(other)];
      }
      for (int sheet = 0; sheet < args.sheets.count; ++sheet) {
        const double* target = sums + (term_pairs(terms, sheet) + term) * SPLINE_PAIRS;
        for (int other = 0; other < 4; ++other)  // The four splines add up to 1.
          row[band + sheet] += weight * target[pair_of(own, other)];
      }
    });
  }
  row[0] +=
      term >= args.sheets.first_rare ? RARE_RIDGE : size * (term ? TERM_RIDGE : SURFACE_RIDGE);
  add_smoothing(row, knot, used + 3, terms, size * (term ? TERM_SMOOTHING : SMOOTHING));
}

KERNEL(fit_sheets, SheetArguments) {
  const Sheets& s = args.sheets;
  const int used = int(*frame_of(s, block.member, args.period)), terms = s.terms;
  const int unknowns = (used + 3) * terms, band = 4 * terms, width = band + s.count;
  SHARED double size[MOST_TERMS];
  for (int term = thread_rank(); term < terms; term += team_size()) {
    double total = 0;
    for (int cell = 0; cell < used; ++cell) {
      for_each_batch(args, block.member, used, cell, [&](double weight, const double* sums) {
        for (int a = 0; a < 4; ++a)
          total += weight * sums[pair_of(term, term) * SPLINE_PAIRS + pair_of(a, a)];
      });
    }
    size[term] = total > 1e-60 ? total / used : 1;
  }
  team_sync();
  double* system = args.system.of(block.member);
  for (int k = thread_rank(); k < unknowns; k += team_size())
    assemble_term(args, block.member, used, k / terms, k % terms, size[k % terms],
                  system + k * width);
  team_sync();
  solve_banded(system, unknowns, band, s.count);
  for (int k = thread_rank(); k < unknowns * s.count; k += team_size()) {
    const int sheet = k % s.count, unknown = k / s.count;
    const Real found = system[unknown * width + band + sheet];
    sheet_of(s, block.member, args.period,
             sheet)[unknown % terms * (s.cells + 3) + unknown / terms] = found;
    if (!is_finite(found)) *args.overflow.of(block.member) = 1;
  }
}

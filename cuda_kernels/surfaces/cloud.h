// The states from which a surface is learned, and their sorting into its cells.
#pragma once
#include "surfaces/spline.h"

struct Cloud {
  Buffer<Real> states;  // [point][STATE][path], as each step opens.
  Buffer<Real> marks;   // [point][axis][place, size of the shift][path]
  Buffer<int> slots;    // [point][cell][how many paths it keeps, then which]
  int paths;
  int most;  // That a cell keeps.
};

INLINE Real* marks_at(const Cloud& cloud, int member, int point, int axis) {
  return cloud.marks.of(member) + (Index(point) * 2 + axis) * 2 * cloud.paths;
}

INLINE int* slots_at(const Cloud& cloud, const Surfaces& s, int member, int point, int cell) {
  return cloud.slots.of(member) + (Index(point) * cell_count(s) + cell) * (cloud.most + 1);
}

// One cell's normal equations: the lower triangle by rows, then a right-hand side for each grid.
constexpr int cell_sums(int splines, int grids) { return triangle(splines) + grids * splines; }

// Lays each point's cells over its cloud, and gives each cell its paths. See reference/cells.py.
#pragma once
#include "solvers/elimination.h"
#include "surfaces/cloud.h"

struct CellArguments {
  Surfaces surfaces;
  Cloud cloud;
  Table focus;  // Each point: the first axis's centre and width, or a width of 0 for the cloud's.
};

INLINE double warped(double y) {
  Motion motion{{Real(y), 0}, {0, 0}, {0, 0, 0}};
  const Real plain[FRAME] = {0, 1, 0, 1};
  warp(plain, 0, motion);
  return first_lane(motion.at[0]);
}

// No cell is narrower than a step's mean shift, over which a continuation value is smooth. Where
// the middle ones would be, the focus is widened, which gives the cells that are left over to the
// tails.
INLINE void fit_frame(const Real* place, int paths, int cells, const Real* focus, Real* frame) {
  double sum = 0, shifts = 0, distances = 0, lowest = LARGEST_REAL, highest = -LARGEST_REAL;
  for (int k = thread_rank(); k < paths; k += team_size()) {
    sum += place[k], shifts += place[paths + k];
    lowest = min(lowest, double(place[k])), highest = max(highest, double(place[k]));
  }
  const double mean = team_sum(sum) / paths, shift = team_sum(shifts) / paths;
  for (int k = thread_rank(); k < paths; k += team_size()) distances += abs(place[k] - mean);
  const double spread = team_sum(distances) / paths + shift;
  lowest = -team_max(-lowest), highest = team_max(highest);
  if (thread_rank() > 0) return;

  const bool moves = spread > (SINGLE ? 1e-5 : 1e-9) * max(abs(mean), 1e-3);
  const bool focused = focus && focus[1] > 0;
  const double centre = focused ? min(max(double(focus[0]), lowest), highest) : mean;
  double width = focused ? min(max(double(focus[1]), 2 * shift), 4 * spread) : spread;
  double sharpness, low, high;
  for (int round = 0; round <= WIDENINGS; ++round) {
    sharpness = moves ? 1 / width : 0;
    low = warped((lowest - centre) * sharpness), high = warped((highest - centre) * sharpness);
    width = min(max(width, shift * (cells - 1) / max(high - low, 1e-3)), 4 * spread);
  }
  const double density = !moves ? 1 : 1 / max((high - low) / (cells - 1), shift * sharpness);
  frame[CENTRE] = centre, frame[SHARPNESS] = sharpness, frame[DENSITY] = density;
  frame[ORIGIN] = (low + high) / 2 - (cells / 2 - 0.3) / density;  // A lone state is off any edge.
}

// One block takes one point. Of the paths that ask for one slot the last wins, in any order.
KERNEL(lay_cells, CellArguments) {
  const Surfaces& s = args.surfaces;
  const Cloud& cloud = args.cloud;
  const int point = block.item, axes = s.across ? 2 : 1;
  Real* frames = frame_at(s, block.member, point);
  for (int a = 0; a < axes; ++a) {
    fit_frame(marks_at(cloud, block.member, point, a), cloud.paths, a ? s.across : s.cells,
              a ? nullptr : parameters_of(args.focus, block.member).at(point), frames + a * FRAME);
  }
  int* slots = slots_at(cloud, s, block.member, point, 0);
  for (int k = thread_rank(); k < cell_count(s) * (cloud.most + 1); k += team_size()) slots[k] = -1;
  team_sync();

  for (int k = thread_rank() * LANES; k < cloud.paths; k += team_size() * LANES) {
    Motion motion{{0, 0}, {0, 0}, {0, 0, 0}};
    Lane cell[2];
    for (int a = 0; a < axes; ++a) motion.at[a] = load(marks_at(cloud, block.member, point, a) + k);
    s.across ? enter_cell<2>(s, frames, motion, cell) : enter_cell<1>(s, frames, motion, cell);
    int path = k;
    for_each_lane(s.across ? cell[0] * Real(s.across) + cell[1] : cell[0], [&](double own) {
      raise_to(slots + int(own) * (cloud.most + 1) + 1 + path % cloud.most, path);
      ++path;
    });
  }
  team_sync();

  for (int cell = thread_rank(); cell < cell_count(s); cell += team_size())
    close_ranks(slots + cell * (cloud.most + 1), cloud.most);
}

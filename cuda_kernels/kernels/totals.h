// Each draw's running totals. See simulation/totals.py.
#pragma once
#include "arguments.h"

struct Deposit {
  Buffer<double> total;  // [draw]
  double weight;
  int add;  // Or else replace what is there.
};

// Puts in the mean over the sides of some cash flows.
INLINE void deposit(const Deposit& into, int member, Index draw, const Lane* cash) {
  Real numbers[SIDES][LANES];
  UNROLL
  for (int side = 0; side < SIDES; ++side) store(numbers[side], cash[side]);
  double* total = into.total.of(member) + draw;
  for (int k = 0; k < LANES; ++k) {
    double sum = 0;
    UNROLL
    for (int side = 0; side < SIDES; ++side) sum += numbers[side][k];
    total[k] = into.weight * (sum / SIDES) + (into.add ? total[k] : 0);
  }
}

// A sampler reshapes a step's normals. This one leaves them as Philox gave them.
#pragma once
#include "job.h"

struct Pseudo {
  template <class Draws>
  INLINE static void shape(const Job&, int, Parameters, Draws&) {}
};

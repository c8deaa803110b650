// A sampler reshapes a step's normals. This one leaves them as Philox gave them.
#pragma once
#include "arguments.h"

struct Pseudo {};

template <class Draws>
INLINE void reshape(const Pseudo&, int, Draws&) {}

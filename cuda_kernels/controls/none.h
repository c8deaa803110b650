// The control that is always zero.
#pragma once
#include "models/market.h"

struct NoControl : Memoryless {
  template <class Market>
  INLINE static Lane value(Parameters, int, const Market&, const Lane*) {
    return 0;
  }
};

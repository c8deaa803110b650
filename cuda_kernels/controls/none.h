// The control that is always zero.
#pragma once
#include "models/market.h"

struct NoControl {
  template <class Market>
  INLINE static Lane value(Parameters, int, const Market&) {
    return 0;
  }
};

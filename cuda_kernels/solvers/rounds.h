// IRLS launches all its rounds, so that the host never waits. Once it settles they do nothing.
#pragma once
#include "fit.h"

struct Round {
  Buffer<int> settled;  // By the round before.
  int number;
};

INLINE bool is_settled(const Fit& fit, const Round& round, int member) {
  return !is_fitted(fit, member) || (round.number > 0 && *round.settled.of(member));
}

// What a model shows of its state at one date, and what a payoff makes of that. See parts.py.
#pragma once
#include "job.h"

template <int ASSETS_>
struct Market {
  static constexpr int ASSETS = ASSETS_;
  Lane spot[ASSETS];
  Lane log_return[ASSETS];  // ln(spot / today's spot)
};

template <int SUMMARIES>
struct Quote {
  Lane value;  // The exercise value, discounted to today.
  Lane summary[SUMMARIES];
};

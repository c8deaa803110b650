// What a model shows of its state at one point, and what a payoff makes of that. See parts/.
#pragma once
#include "arguments.h"

template <int ASSETS_, int FACTORS = 0>
struct Market {
  static constexpr int ASSETS = ASSETS_;
  Lane spot[ASSETS];
  Lane log_return[ASSETS];  // ln(spot / today's spot), less any shift in both.
  Lane factor[room_for(FACTORS)];
};

template <int SUMMARIES>
struct Quote {
  Lane value;  // The exercise value, discounted to today.
  Lane summary[room_for(SUMMARIES)];
};

// A model adds its Market, `advance` and `observe`; and a Surprise, if a hedge is to be learned.
struct Process {
  static constexpr bool PAYS = false, JUMPS = false;
  // Whether the assets' variances are known, and keep their proportions from step to step. Such a
  // model also has observe<false>, for the log returns alone.
  static constexpr bool KNOWN_VOLATILITY = false;

  // Pays the dividends that open the step to a point, and says whether there were any.
  INLINE static bool pay(Parameters, int, Lane*) { return false; }
};

// A claim or a control with no state of its own.
struct Memoryless {
  template <class... Anything>
  INLINE static void update(const Anything&...) {}
};

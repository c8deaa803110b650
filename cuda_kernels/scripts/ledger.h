// What a script's own code works on at a date. contracts/scripts/cpp.py writes that code, and
// running.py is the same in NumPy.
#pragma once
#include "models/supplied.h"
#include "normal.h"
#include "payoffs/operations.h"

// Each point's row. PRICED if a block that is due reads the prices, and not just their logarithms.
// The rest count the grids on which any block is due, on which a choice is, and each block is.
enum ScriptColumn { DISCOUNT, PRICED, BUSY, CHOOSING, FIRST_BLOCK };

// That a standard normal is below x.
INLINE Lane normal_chance(Lane x) {
  const Lane far = min(abs(x), Lane(12)), tail = exp(Real(-0.5) * far * far) * scaled_tail(far);
  return select(x > Lane(0), Real(1) - tail, tail);
}

// Money is the date's own.
template <int SLOTS>
struct LedgerOf {
  Lane slot[room_for(SLOTS)];
  Lane ending;  // 0 while the contract lives.
  Lane cash;    // NaN once anything was undefined.
  Lane held;    // The value of going on.
  Lane chosen;  // A bit for each choice that was taken.

  INLINE Mask alive() const { return ending == Lane(0); }

  // Becomes `taken` where that is open, and better for the side that chooses; or where it is urged.
  template <int SIGN, bool ENDS>
  INLINE void choose(const LedgerOf& taken, Mask open, int number, const Lane* urge) {
    const Lane gain = Real(SIGN) * ((taken.cash + taken.held) - (cash + held));
    const Mask better = (gain > Lane(0)) | (taken.cash != taken.cash);
    const Mask takes = open & (urge ? urge[number] > Lane(0) : better);
    if (!any(takes)) return;
    ending = select(takes, taken.ending, ending), cash = select(takes, taken.cash, cash);
    held = select(takes, taken.held, held);
    chosen = select(takes, taken.chosen + Real(1 << number), chosen);
    if (ENDS) return;
    for_each<SLOTS>(LAMBDA(int k) { slot[k] = select(takes, taken.slot[k], slot[k]); });
  }
};

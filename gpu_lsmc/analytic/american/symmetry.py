"""A call is the put with spot and strike exchanged, and rate and yield exchanged."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from gpu_lsmc.analytic.american.puts import Puts
from gpu_lsmc.analytic.vanillas import Vanillas
from gpu_lsmc.base.arrays import Floats, Mask

_NEGLIGIBLE = 1e-9
"""As a share of the strike: a deviation, or interest over the whole life, that moves no price."""


@dataclass(frozen=True)
class AsPuts:
    options: Vanillas
    puts: Puts
    moneyness: Floats
    """Each put's spot."""
    unit: Floats
    """How many of the put an option is."""
    open: Mask
    """Where the value is more than both the European and that at no volatility."""

    @classmethod
    def of(cls, options: Vanillas) -> Self:
        call = options.sign > 0
        unit = np.where(call, options.spot, options.strike)
        moneyness = np.where(call, options.strike, options.spot) / unit
        rate = np.where(call, options.dividend_yield, options.rate)
        income = np.where(call, options.rate, options.dividend_yield)
        puts = Puts(options.maturity, rate, income, options.vol, options.rate)
        # Exercise earns rate − income · S a year, at some S from 0 to 1.
        earns = np.maximum(rate, rate - income) * options.maturity > _NEGLIGIBLE
        open_ = earns & (options.deviation > _NEGLIGIBLE) & (options.strike > 0)
        return cls(options, puts, moneyness, unit, open_)

    def as_spots(self, boundary: Floats) -> Floats:
        """The options' own boundaries, from the puts'."""
        spots: Floats = self.options.strike * boundary**-self.options.sign
        return spots

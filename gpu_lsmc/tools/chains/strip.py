"""Quoted options that one engine prices, as columns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self, cast

import numpy as np

from gpu_lsmc.analytic.batch import column_prices, columns_for, price_columns
from gpu_lsmc.analytic.chain import Chain, fits_columns
from gpu_lsmc.analytic.engines import Analytic, ClosedForm
from gpu_lsmc.analytic.grid.terms import Scheduled
from gpu_lsmc.analytic.vanillas import Vanillas
from gpu_lsmc.base.arrays import Floats, Integers, Mask
from gpu_lsmc.contracts.request import Outcome, Request
from gpu_lsmc.engines.pricing import price_requests


@dataclass(frozen=True)
class Strip:
    options: Vanillas
    quotes: Floats
    requests: Sequence[Request]
    """For each row. It gives all that `options` do not."""

    @classmethod
    def along(cls, chains: Sequence[Chain], quotes: Floats) -> Self:
        first = chains[0].request
        kind = columns_for(cast(Analytic, first.method)) if fits_columns(first) else Scheduled
        return cls(kind.along(chains), quotes, [c.request for c in chains for _ in range(len(c))])

    @property
    def method(self) -> Analytic:
        return cast(Analytic, self.requests[0].method)

    @property
    def by_columns(self) -> bool:
        return fits_columns(self.requests[0])

    def __getitem__(self, rows: Integers | Mask) -> Self:
        kept = np.arange(len(self.quotes))[rows].tolist()
        part = type(self)(self.options[rows], self.quotes[rows], [self.requests[k] for k in kept])
        if known := vars(self).get("price_range"):  # It costs a timetable for each schedule.
            vars(part)["price_range"] = tuple(end[rows] for end in known)
        return part

    def moved(self, **columns: Any) -> Self:
        return replace(self, options=replace(self.options, **columns))

    def flat(self) -> Vanillas:
        """Options with no dividends or curves, and the same forwards."""
        if not isinstance(options := self.options, Scheduled):
            return options
        columns = {name: column for name, column in vars(options).items() if name != "terms"}
        spot = np.maximum(options.spot - options.dividends(), 1e-9 * options.spot)
        return Vanillas(**columns | {"spot": spot})

    def forwards(self) -> Floats:
        flat = self.flat()
        return flat.spot * np.exp((flat.rate - flat.dividend_yield) * flat.maturity)

    @cached_property
    def price_range(self) -> tuple[Floats, Floats]:
        """The values at no volatility and at an infinite one, or a bound on the second."""
        if isinstance(options := self.options, Scheduled):
            return options.price_range()
        most = np.where(options.sign > 0, options.spot, options.strike)
        rate = np.where(options.sign > 0, options.dividend_yield, options.rate)
        if isinstance(self.method, ClosedForm):
            low = replace(options, vol=0 * options.vol).european()
        else:
            low, rate = options.certain_american(), np.minimum(rate, 0)
        return low, np.where(options.maturity > 0, most * np.exp(-rate * options.maturity), low)

    def prices(self) -> Floats:
        """NaN where the engine refuses."""
        if self.by_columns:
            return column_prices(self.options, self.method).price
        return np.array([getattr(each, "price", np.nan) for each in self._alone(greeks=False)])

    def outcomes(self) -> list[Outcome]:
        if not self.by_columns:
            return self._alone(greeks=self.method.greeks)
        found = price_columns(self.options, self.method)
        return [found.outcome(row) for row in range(len(self.quotes))]

    def _alone(self, *, greeks: bool) -> list[Outcome]:
        method, markets = self.method.replace(greeks=greeks), self.options
        return price_requests(
            [
                Request(each.option, each.model.replace(vol=vol, dividend_yield=income), method)
                for each, vol, income in zip(
                    self.requests, markets.vol, markets.dividend_yield, strict=True
                )
            ]
        )

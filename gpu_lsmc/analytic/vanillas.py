"""Many one-asset puts and calls under GBM, as columns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from gpu_lsmc.analytic.chain import Chain
from gpu_lsmc.base.arrays import Floats, Integers, Mask
from gpu_lsmc.contracts.request import Request
from gpu_lsmc.models.black import Real, black


class Columns:
    """A dataclass of equally long arrays."""

    def __getitem__(self, rows: Mask | Integers | slice) -> Self:
        return type(self)(**{name: column[rows] for name, column in vars(self).items()})


@dataclass(frozen=True)
class Vanillas(Columns):
    sign: Floats
    """+1 for a call and −1 for a put."""
    spot: Floats
    strike: Floats
    maturity: Floats
    rate: Floats
    dividend_yield: Floats
    vol: Floats

    @classmethod
    def of(cls, requests: Sequence[Request]) -> Self:
        """From requests whose scope has been checked."""
        return cls(*np.array([_row(r.option, r.model) for r in requests], dtype=float).T.copy())

    @classmethod
    def along(cls, chains: Sequence[Chain]) -> Self:
        """The chains' options, end to end."""
        columns = {}
        for name, shared in vars(cls.of([chain.request for chain in chains])).items():
            pairs = zip(chains, shared, strict=True)
            columns[name] = np.concatenate(
                [np.full(len(c), c.numbers.get(name, x)) for c, x in pairs]
            )
        return cls(**columns)

    @property
    def deviation(self) -> Floats:
        """Of the log price at maturity."""
        return self.vol * np.sqrt(self.maturity)

    @property
    def first_date(self) -> Floats:
        return self.maturity

    def aged(self, years: Real) -> Self:
        """The same options so much later, at the same spot."""
        return replace(self, maturity=self.maturity - years)

    def european(self) -> Floats:
        asset = self.spot * np.exp(-self.dividend_yield * self.maturity)
        cash = self.strike * np.exp(-self.rate * self.maturity)
        return black(self.sign, asset, cash, self.deviation)

    def certain_american(self) -> Floats:
        """The American value at zero volatility, which is a lower bound at any other."""
        r, q = self.rate, self.dividend_yield
        with np.errstate(all="ignore"):
            turning = np.log(r * self.strike / (q * self.spot)) / (r - q)
        times = np.stack([0 * r, np.clip(np.nan_to_num(turning), 0, self.maturity), self.maturity])
        gains = self.sign * (self.spot * np.exp(-q * times) - self.strike * np.exp(-r * times))
        best: Floats = np.maximum(gains.max(axis=0), 0)
        return best


def _row(option: Any, model: Any) -> list[float]:
    payoff = option.payoff
    row = (payoff.sign, model.spot, payoff.strike, option.exercise.horizon)
    # `model.each` would cost more than the price does.
    return [
        value[0] if type(value) is tuple else value
        for value in (*row, model.rate, model.dividend_yield, model.vol)
    ]

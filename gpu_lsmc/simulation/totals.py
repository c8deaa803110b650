"""Each draw's running totals, by name.

Legs on the same paths put their cash flows in totals, and an estimate is the mean of a sum of
totals, such as `value - value_if_held`. Its standard error then covers the whole combination.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self


class Deposit(NamedTuple):
    """Where cash flows go, once averaged over antithetic pairs."""

    total: str
    weight: float = 1.0
    add: bool = False
    """Whether to add to what is there, or replace it."""


@dataclass(frozen=True)
class Total:
    """A weighted sum of up to three running totals, over the first so many draws."""

    weights: Mapping[str, float]
    draws: int

    @classmethod
    def named(cls, name: str, draws: int) -> Self:
        return cls({name: 1.0}, draws)

    def __add__(self, other: Self) -> Self:
        weights = dict(self.weights)
        for name, weight in other.weights.items():
            weights[name] = weights.get(name, 0) + weight
        return type(self)(weights, min(self.draws, other.draws))

    def __rmul__(self, factor: float) -> Self:
        return type(self)({name: factor * w for name, w in self.weights.items()}, self.draws)

    def __sub__(self, other: Self) -> Self:
        return self + -1 * other

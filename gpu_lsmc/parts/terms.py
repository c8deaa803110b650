"""The words in which a basis is described: features of the state, and products of their powers."""

from collections import Counter
from collections.abc import Sequence
from itertools import combinations_with_replacement
from typing import Literal, NamedTuple

Source = Literal["spot", "factor", "state", "summary", "payoff", "control"]


class Feature(NamedTuple):
    """One number that a path shows at a date: of its market, state, quote or control."""

    source: Source
    position: int = 0
    logarithmic: bool = False
    """Whether it is the logarithm of a price, rather than a level."""

    @property
    def derived(self) -> bool:
        """Whether it is a function of the other features, rather than part of the state."""
        return self.source in ("payoff", "control")


Term = tuple[tuple[Feature, int], ...]
"""A regressor: the product of a polynomial of each given degree in each given feature."""


def term(*features: Feature) -> Term:
    """The product of features, which may repeat. With none it is the constant."""
    return tuple(sorted(Counter(features).items()))


def degree_of(product: Term) -> int:
    return sum(degree for _, degree in product)


def polynomial(features: Sequence[Feature], degree: int) -> list[Term]:
    """Every product up to a total degree, cross terms included, lowest degree first."""
    return [
        term(*chosen)
        for total in range(degree + 1)
        for chosen in combinations_with_replacement(features, total)
    ]

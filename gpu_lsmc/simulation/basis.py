"""The regressors: polynomials in features that have been centred and scaled."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.parts.terms import Feature, Term, degree_of


def recurrence(family: str, n: int) -> tuple[float, float, float]:
    """(a, b, c) in P[n + 1] = (a x + b) P[n] − c P[n − 1], for x of unit deviation.

    Each family's natural interval is stretched over the bulk of x, which keeps high degrees apart.
    """
    match family:
        case "hermite":
            return 1 / math.sqrt(n + 1), 0, math.sqrt(n / (n + 1))
        case "legendre":
            return (2 * n + 1) / (n + 1) / 3, 0, n / (n + 1)
        case "chebyshev":
            return (2 if n else 1) / 3, 0, 1 if n else 0
        case "laguerre":
            return -2 / (n + 1), (2 * n + 1 - 6) / (n + 1), n / (n + 1)
    return 1, 0, 0


@dataclass(frozen=True)
class Basis:
    family: str
    terms: tuple[Term, ...]
    """Lowest degree first, so that any leading few are a smaller basis."""

    @cached_property
    def features(self) -> tuple[Feature, ...]:
        """Those of the state come first."""
        used = dict.fromkeys(feature for product in self.terms for feature, _ in product)
        return tuple(sorted(used, key=lambda feature: feature.derived))

    @property
    def degree(self) -> int:
        return max(map(degree_of, self.terms))

    def count_to(self, degree: int) -> int:
        return sum(degree_of(product) <= degree for product in self.terms)

    def design(self, features: Floats) -> Floats:
        """[paths, regressors] from standardised [features, paths]."""
        powers = [np.zeros_like(features), np.ones_like(features)]
        for n in range(self.degree):
            a, b, c = recurrence(self.family, n)
            powers.append((a * features + b) * powers[-1] - c * powers[-2])
        design = np.ones((len(self.terms), features.shape[1]))
        for row, product in zip(design, self.terms, strict=True):
            for feature, degree in product:
                row *= powers[degree + 1][self.features.index(feature)]
        return design.T


def moves(feature: Feature) -> bool:
    """Whether regress-later reads a feature at the later date, rather than the earlier."""
    return feature.source != "summary"

"""The regressors: polynomials in features that have been centred and scaled."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpu_lsmc.arrays import Floats
from gpu_lsmc.contracts.payoff import Payoff
from gpu_lsmc.errors import InputError
from gpu_lsmc.limits import MAX_REGRESSORS
from gpu_lsmc.lsmc.method import LSMC
from gpu_lsmc.parts import Control, Process
from gpu_lsmc.terms import Feature, Term, degree_of, polynomial, term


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
        return tuple(dict.fromkeys(feature for product in self.terms for feature, _ in product))

    @property
    def degree(self) -> int:
        return degree_of(self.terms[-1])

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


def choose_basis(method: LSMC, payoff: Payoff, process: Process, control: Control) -> Basis:
    if method.basis == "auto":
        terms = payoff.terms(process, method.degree)
    else:
        features = [Feature("spot", i) for i in range(process.assets)]
        degree = 3 if method.degree is None else method.degree
        if (count := math.comb(len(features) + degree, degree)) > MAX_REGRESSORS:
            fits = max(
                d for d in range(degree) if math.comb(len(features) + d, d) <= MAX_REGRESSORS
            )
            raise InputError(
                f"degree: {degree} on {len(features)} assets makes {count:,} regressors, and at "
                f"most {MAX_REGRESSORS} fit; use degree {fits} or basis=auto"
            )
        terms = polynomial(features, degree)
    if method.payoff_regressor:
        terms.append(term(Feature("payoff")))
    if control.name != "none" and not control.exact:
        # The target is net of the control, so the basis must be able to give it back.
        terms.append(term(Feature("control")))
    family = "monomial" if method.basis == "auto" else method.basis
    return Basis(family, tuple(sorted(dict.fromkeys(terms), key=degree_of)))

"""The regressors: polynomials in features that have been centred and scaled."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpu_lsmc.arrays import Floats
from gpu_lsmc.errors import InputError
from gpu_lsmc.limits import MAX_REGRESSORS
from gpu_lsmc.lsmc.method import LSMC
from gpu_lsmc.parts import Claim, Control, Process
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


def choose_basis(
    method: LSMC, family: str, process: Process, claim: Claim, control: Control
) -> Basis:
    """`family` is the method's `basis`, or for regress-later the family of martingales."""
    later = method.estimator == "regress_later"
    variables = claim.variables
    if later and family == "hermite":
        shocks = [Feature("state", k) for k in range(process.normals)]
        variables = shocks + [feature for feature in variables if not moves(feature)]
    if family == "auto":
        if control.exact and method.control != "none":
            # The early-exercise premium bends where the European value does.
            terms = claim.terms(4 if method.degree is None else method.degree)
            terms += [term(Feature("control"))] * (method.degree != 0)
        else:
            terms = claim.terms(method.degree)
        variables = [product[0][0] for product in dict.fromkeys(terms) if degree_of(product) == 1]
        variables = [feature for feature in variables if not feature.derived]
        factor_degree = min(claim.factor_degree, max(map(degree_of, terms)))
    else:
        factor_degree = 3 if method.degree is None else method.degree
        terms = _products("degree", variables, factor_degree)
    if process.factors:
        factor_degree = factor_degree if method.factor_degree is None else method.factor_degree
        terms += _products("factor_degree", [*variables, *process.factors], factor_degree)
    if method.payoff_regressor:
        terms.append(term(Feature("payoff")))
    # Regress-later's target is net of the control, so its basis must be able to give that back.
    if not control.exact and (control.informative or (later and control.name != "none")):
        terms.append(term(Feature("control")))
    terms = sorted(dict.fromkeys(terms), key=degree_of)
    if len(terms) > MAX_REGRESSORS + 2:
        raise InputError(f"degree: makes {len(terms):,} regressors, and {MAX_REGRESSORS} fit")
    return Basis("monomial" if family == "auto" else family, tuple(terms))


def _products(field: str, features: list[Feature], degree: int) -> list[Term]:
    if (count := math.comb(len(features) + degree, degree)) > MAX_REGRESSORS:
        fits = max(d for d in range(degree) if math.comb(len(features) + d, d) <= MAX_REGRESSORS)
        raise InputError(
            f"{field}: {degree} on {len(features)} variables makes {count:,} regressors, and at "
            f"most {MAX_REGRESSORS} fit; use {field} {fits} or basis=auto"
        )
    return polynomial(features, degree)

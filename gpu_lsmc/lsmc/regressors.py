"""Chooses the basis on which a contract's continuation value is regressed."""

import math

from gpu_lsmc.base.errors import InputError
from gpu_lsmc.base.limits import MAX_REGRESSORS
from gpu_lsmc.lsmc.method import LSMC
from gpu_lsmc.parts.terms import Feature, Term, degree_of, polynomial, term
from gpu_lsmc.simulation.basis import Basis, moves
from gpu_lsmc.simulation.plan import Simulation


def choose_basis(method: LSMC, family: str, base: Simulation) -> Basis:
    """`family` is the method's `basis`, or for regress-later the family of martingales."""
    process, claim, control = base.process, base.claim, base.control
    later = method.estimator == "regress_later"
    variables = claim.variables
    if later and family == "hermite":
        shocks = [Feature("state", k) for k in range(process.normals)]
        variables = shocks + [feature for feature in variables if not moves(feature)]
    own = family in ("auto", "local", "polynomial")
    if own:
        if base.chart and base.chart.complete and method.degree is None:
            # The surface leaves next to nothing for a regression to find.
            terms = claim.terms(1)
        elif control.exact and method.control != "none":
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
    return Basis("monomial" if own else family, tuple(terms))


def _products(field: str, features: list[Feature], degree: int) -> list[Term]:
    if (count := math.comb(len(features) + degree, degree)) > MAX_REGRESSORS:
        fits = max(d for d in range(degree) if math.comb(len(features) + d, d) <= MAX_REGRESSORS)
        raise InputError(
            f"{field}: {degree} on {len(features)} variables makes {count:,} regressors, and at "
            f"most {MAX_REGRESSORS} fit; use {field} {fits} or basis=auto"
        )
    return polynomial(features, degree)

"""What multiplies each spline of the lead: powers of the other variables, and a period's shocks."""

from itertools import combinations_with_replacement
from typing import NamedTuple

from gpu_lsmc.base.errors import InputError

LEAD, SQUARE, CUBE, FACTOR, JUMP, OTHERS = range(6)
"""The shocks, as in scripts/walk.h: the lead's, and its Hermite powers; the volatility's; the
lead's jumps; and then further variables', and the edges'. Each has a mean of zero."""

DEGREE = 3
MOST_TERMS = 48
_CROSSED = 3
"""So many of the variables after the lead enter in products. The rest are linear."""


class Term(NamedTuple):
    variables: tuple[int, ...] = ()
    """By their places, which start at 1 after the lead's; they may repeat."""
    shock: int | None = None
    """With one, the term is of the hedge. Without, it is of the value."""
    rare: bool = False
    """Whether that shock is next to nothing on most paths."""


def choose_terms(
    variables: int, shocked: list[int], edges: int, factor: bool, jumps: bool, degree: int
) -> list[Term]:
    """The value's come first, and the rare ones last. `shocked` are the further variables that have
    shocks of their own."""
    others = range(1, variables) if degree else range(0)
    linear = [(), *((k,) for k in others)]
    products = [
        chosen
        for total in range(2, degree)
        for chosen in combinations_with_replacement(others[:_CROSSED], total)
    ]
    products += [(1,) * degree] * (len(others) > 0 and degree > 1)
    terms = [Term(each) for each in (*linear, *products)]
    terms += [Term(each, LEAD) for each in (*linear, *products[:1])]
    terms += [Term(each, SQUARE) for each in linear[:2]]
    # A cube has no mean only where the shock is normal.
    terms += [Term(each, FACTOR) for each in linear[:2]] if factor else [Term((), CUBE)]
    for number, variable in enumerate(shocked):
        terms += [Term(each, OTHERS + number) for each in ((), (variable,))[: 1 + (degree > 0)]]
    terms += [Term((), JUMP, rare=True)] * jumps
    first_edge = OTHERS + len(shocked)
    terms += [Term((), first_edge + edge, rare=True) for edge in range(edges)]
    terms += [Term(each, first_edge, rare=True) for each in linear[1:2] if edges]
    if len(terms) > MOST_TERMS:
        raise InputError(f"degree: {degree} on {variables} variables makes too many regressors")
    return terms

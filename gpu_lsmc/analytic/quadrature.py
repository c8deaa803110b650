"""Gauss–Legendre rules over a different interval for each element of an array."""

from functools import cache

import numpy as np

from gpu_lsmc.base.arrays import Floats


@cache
def _unit_rule(count: int) -> tuple[Floats, Floats]:
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


def gauss_legendre(low: Floats, high: Floats, count: int) -> tuple[Floats, Floats]:
    """Nodes and weights, along a new first axis."""
    nodes, weights = _unit_rule(count)
    return low + np.multiply.outer(nodes, high - low), np.multiply.outer(weights, high - low)


def total(terms: Floats) -> Floats:
    """The sum over the first axis, in an order that does not depend on the other axes' lengths."""
    return np.cumsum(terms, axis=0)[-1, ...]

"""A standardised variable as J(Z) = Σ φₖ Heₖ(Z), with φ chosen to give it the right moments.

Paletta's variants A and B match the moments of X and of X − 1. The two systems have the same
solutions, but for a constant in φ₀, so solving the standardised system solves both.
"""

import math

import numpy as np
from numpy.polynomial import hermite_e
from scipy.special import ndtr

from gpu_lsmc.base.arrays import Floats, Integers
from gpu_lsmc.models.black import density

_FARTHEST = 12.0
"""Beyond this, Z has no probability that a price could show."""


def hermite_call(standard: Floats, strike: Floats) -> Floats:
    """E[max(J − strike, 0)] for each row of moments; NaN where no polynomial has them."""
    coefficients = fit(standard)
    coefficients[:, 0] -= strike
    matched = np.isfinite(coefficients).all(axis=1)
    value = np.full(len(strike), np.nan)
    value[matched] = positive_part(coefficients[matched])
    return value


def fit(standard: Floats) -> Floats:
    """φ for each row of standardised moments of orders 3 and up, or NaN.

    The system has many solutions. Newton's method from the normal variable, in steps that must
    each reduce the mismatch, finds the one that deforms it least.
    """
    rows, order = len(standard), standard.shape[1] + 2
    nodes, weights = hermite_e.hermegauss(order * (order - 1) // 2 + 1)  # Exact for J^order.
    weights = weights / weights.sum()
    basis = hermite_e.hermevander(nodes, order - 1)[:, 1:]
    orders = np.arange(2, order + 1)
    target = np.column_stack([np.ones(rows), standard])
    scale = np.maximum(np.abs(target), 1)

    def powers(phi: Floats) -> Floats:
        """[rows, powers from 1, nodes]"""
        values = np.einsum("nk,rk->rn", basis, phi)
        return np.cumprod(np.repeat(values[:, None], order, axis=1), axis=1)

    def mismatch(phi: Floats, own: Integers) -> Floats:
        missed: Floats = ((powers(phi)[:, 1:] * weights).sum(axis=2) - target[own]) / scale[own]
        return missed

    phi = np.zeros((rows, order - 1))
    phi[:, 0] = 1
    solved = np.zeros(rows, dtype=bool)
    own = np.flatnonzero(np.isfinite(target).all(axis=1))
    for _ in range(80):
        if not len(own):
            break
        missed = mismatch(phi[own], own)
        size = np.linalg.norm(missed, axis=1)
        slopes = np.einsum("rpn,nk->rpk", powers(phi[own])[:, :-1] * weights, basis)
        slopes *= (orders / scale[own])[:, :, None]
        step = (np.linalg.pinv(slopes) @ missed[:, :, None])[:, :, 0]
        lengths = 0.5 ** np.arange(14)
        trials = phi[own] - lengths[:, None, None] * step
        misses = mismatch(trials.reshape(-1, order - 1), np.tile(own, len(lengths)))
        sizes = np.linalg.norm(misses, axis=1).reshape(len(lengths), -1)
        best = np.nan_to_num(sizes, nan=np.inf).argmin(axis=0)
        better = sizes[best, np.arange(len(own))] < size
        phi[own[better]] = trials[best, np.arange(len(own))][better]
        solved[own] = size < 1e-10
        own = own[better & ~solved[own]]
    return np.where(solved[:, None], np.column_stack([np.zeros(rows), phi]), np.nan)


def positive_part(coefficients: Floats) -> Floats:
    """E[max(P(Z), 0)] for each row of Hermite coefficients, however often P changes sign."""
    rows, degree = len(coefficients), coefficients.shape[1] - 1
    # The companion matrix of the orthonormal polynomials. Its eigenvalues are P's roots.
    scaled = coefficients * np.sqrt([math.factorial(k) for k in range(degree + 1)])
    lead = np.where(np.abs(scaled[:, -1:]) < 1e-13, 1e-13, scaled[:, -1:])
    links = np.sqrt(np.arange(1.0, degree))
    companion = np.tile(np.diag(links, 1) + np.diag(links, -1), (rows, 1, 1))
    companion[:, :, -1] -= math.sqrt(degree) * scaled[:, :-1] / lead
    # A cut that is not a root does no harm, so complex roots need no sorting out.
    cuts = np.sort(np.linalg.eigvals(companion).real.clip(-_FARTHEST, _FARTHEST), axis=1)
    cuts = np.pad(cuts, ((0, 0), (1, 1)), constant_values=(-_FARTHEST, _FARTHEST))
    # The integral of Heₖ · density is −Heₖ₋₁ · density (eq. 2.39).
    lower = np.einsum("rck,rk->rc", hermite_e.hermevander(cuts, degree - 1), coefficients[:, 1:])
    integral = -coefficients[:, :1] * ndtr(-cuts) - lower * density(cuts)
    value: Floats = np.maximum(np.diff(integral, axis=1), 0).sum(axis=1)
    return value

"""The method in NumPy. Mirrors vanillas/fixed_point.h, which gives the equations."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.polynomial.chebyshev import chebval
from scipy.special import ndtr

from gpu_lsmc.analytic.fixed_point import scheme
from gpu_lsmc.analytic.fixed_point.problem import Found, Problem
from gpu_lsmc.analytic.quadrature import total
from gpu_lsmc.base.arrays import Floats, Mask
from gpu_lsmc.models.black import Real, density

_TINY = 1e-30


@dataclass(frozen=True)
class _Boundary:
    side: int
    start: Floats
    horizon: Floats
    coefficients: Floats

    def depth(self, root: Floats) -> Floats:
        place = 2 * np.minimum(root / np.sqrt(self.horizon), 1) - 1
        square: Floats = chebval(place, self.coefficients, tensor=False)
        return np.sqrt(np.maximum(square, _TINY))

    def log_at(self, root: Floats) -> Floats:
        return self.start - self.side * self.depth(root)

    def through(self, reach: Floats, depths: Floats, moving: Mask) -> Self:
        fitted = total(scheme.nodes(len(depths))[1].T[..., None] * depths[:, None] ** 2)
        before = np.pad(self.coefficients, ((0, len(fitted) - len(self.coefficients)), (0, 0)))
        return replace(
            self,
            horizon=np.where(moving, reach, self.horizon),
            coefficients=np.where(moving, fitted, before),
        )


def _guess(put: Problem, side: int, start: Floats) -> _Boundary:
    slope = np.where(start < 0, 0.64, 2.0) * put.vol * np.sqrt(put.horizon)
    near = np.outer(scheme.nodes(scheme.LEVELS[0].degree)[0], slope)
    depths = near / (1 + near * 2 * np.maximum(side * put.drift, 0) / put.vol**2)
    blank = _Boundary(side, start, put.horizon, np.zeros((1, len(start))))
    return blank.through(put.horizon, depths, np.ones(len(start), dtype=bool))


def _legs(
    put: Problem, side: int, here: Floats, gap: Floats, root: Floats, pasting: Real
) -> Floats:
    years, deviation = root**2, put.vol * root
    d2 = (gap + put.drift * years) / deviation
    d1, steep = d2 + deviation, pasting / deviation
    cash = np.exp(-put.rate * years) * (ndtr(side * d2) + steep * density(d2))
    asset = (1 + side * pasting) * ndtr(side * d1) + steep * density(d1)
    return np.array([cash, np.exp(here - put.dividend_yield * years) * asset])


def _sweep(
    old: _Boundary, put: Problem, level: scheme.Level, reach: Floats, moving: Mask
) -> tuple[_Boundary, Floats]:
    side, nodes = old.side, scheme.nodes(level.degree)[0][:, None]
    roots = nodes * np.sqrt(reach)
    before, life = old.depth(roots), roots**2
    here, fading = old.start - side * before, np.exp(-np.maximum(put.settling, 0) * life)
    pasting = scheme.PASTING * np.minimum(put.vol * roots, 1) * fading
    flows = np.zeros((2, *roots.shape))
    for ahead, left, weight in scheme.rule(level.points):
        gap = here - old.log_at(roots * left)
        flows += weight * _legs(put, side, here, gap, roots * ahead, pasting)
    cash, asset = put.rate * life * flows[0], put.dividend_yield * life * flows[1]
    if side > 0:
        last = _legs(put, side, here, here, roots, pasting)
        cash, asset = (
            last[0] + np.maximum(cash, 0) - np.minimum(asset, 0),
            last[1] + np.maximum(asset, 0) - np.minimum(cash, 0),
        )
    depths = before - side * np.log(np.clip(cash / asset, _TINY, 1 / _TINY))
    depths = np.clip(depths, before / 2, 2 * before + 1e-3 * put.vol * roots)
    return old.through(reach, depths, moving), (nodes**2 * np.abs(depths - before)).max(axis=0)


def _closing(upper: _Boundary, lower: _Boundary) -> Floats:
    root = np.sqrt(upper.horizon)
    last, earlier = (upper.log_at(root * z) - lower.log_at(root * z) for z in (1, 0.9))
    factor = np.clip(1 + 0.1 * last / np.maximum(earlier - last, _TINY), 0.7, 1.2)
    closing: Floats = upper.horizon * factor**2
    return closing


def _premium(put: Problem, boundary: _Boundary, low: Floats, high: Floats) -> Floats:
    ahead, left, weight = scheme.rule(scheme.PRICE_POINTS).T[..., None]
    gap = put.log_spot - boundary.log_at(np.sqrt(put.maturity - high + (high - low) * left**2))
    cash, asset = _legs(put, -1, put.log_spot, gap, np.sqrt(low + (high - low) * ahead**2), 0.0)
    flows = put.rate * cash - put.dividend_yield * asset
    return boundary.side * (high - low) * total(weight * flows)


def solve(put: Problem, boundaries: int) -> Found:
    starts = ((1, put.upper_start), (-1, put.lower_start))[:boundaries]
    found = [_guess(put, side, start) for side, start in starts]
    unsettled = np.zeros(len(put.vol), dtype=bool)
    for stage, level in enumerate(scheme.LEVELS):
        moving = wanted = put.levels > stage
        for _ in range(scheme.MOST_SWEEPS):
            if not moving.any():
                break
            reach = np.minimum(_closing(*found), put.longest) if boundaries > 1 else put.longest
            swept = [_sweep(boundary, put, level, reach, moving) for boundary in found]
            found = [boundary for boundary, _ in swept]
            moving = moving & ~(put.weight * sum(moved for _, moved in swept) < level.tolerance)
        unsettled = np.where(wanted, moving, unsettled)

    closed = found[0].horizon < put.longest
    first = np.where(closed, put.maturity - found[0].horizon, 0)
    span = put.maturity - first
    inside = (put.turn > first) & (put.turn < first + 0.98 * span)
    turn = np.where(inside, put.turn, first + span / 2)
    premium = sum(
        _premium(put, boundary, low, high)
        for boundary in found
        for low, high in pairwise(
            [first, first + (turn - first) / scheme.FIRST_PART, turn, put.maturity]
        )
    )
    edges = [np.where(closed, 0, np.exp(each.log_at(np.sqrt(put.maturity)))) for each in found]
    return Found(np.where(unsettled, np.nan, premium), *[*edges, 0 * span][:2])

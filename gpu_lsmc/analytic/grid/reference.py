"""The method in NumPy. Mirrors vanillas/grid.h. Arrays are [options, nodes]."""

import numpy as np
from scipy.linalg import solve_banded

from gpu_lsmc.analytic.grid.problem import Problem
from gpu_lsmc.analytic.grid.terms import Timetable
from gpu_lsmc.base.arrays import Floats


def _positive_part(x: Floats, change: Floats) -> Floats:
    near = np.maximum(np.abs(change) / 2 - np.abs(x), 0)
    part: Floats = np.maximum(x, 0) + near**2 / np.maximum(2 * np.abs(change), 1e-300)
    return part


def _choose(value: Floats, payoff: Floats) -> Floats:
    gap = np.pad(payoff - value, ((0, 0), (1, 1)), mode="edge")
    return value + _positive_part(gap[:, 1:-1], (gap[:, 2:] - gap[:, :-2]) / 2)


def _interpolate(value: Floats, levels: Floats, spacing: Floats, wanted: Floats) -> Floats:
    last = value.shape[1] - 1
    place = np.log(np.maximum(wanted / levels[:, :1], 1e-300)) / spacing
    node = np.clip(np.nan_to_num(place), 1, last - 2).astype(int)
    x, u = ([np.take_along_axis(a, node + k, 1) for k in range(-1, 3)] for a in (levels, value))
    cubic = sum(
        u[k] * np.prod([(wanted - x[j]) / (x[k] - x[j]) for j in range(4) if j != k], axis=0)
        for k in range(4)
    )
    below, above = (u[k] + (wanted - x[k]) * (u[k + 1] - u[k]) / (x[k + 1] - x[k]) for k in (0, 2))
    return np.where(place < 0, below, np.where(place > last, above, cubic))


def _implicit(right: Floats, lead: Floats, variance: Floats, rise: Floats, floor: Floats) -> Floats:
    """Every option's system at once: their end rows keep them apart."""
    up = variance / ((rise - 1 / rise) * (rise - 1))
    down, nodes = up * rise, np.arange(right.shape[1])
    inner, diagonal = (nodes > 0) & (nodes < nodes[-1]), lead + up + down
    bands = [np.roll(-up * inner, 1), np.where(inner, diagonal, lead), np.roll(-down * inner, -1)]
    # One that has overflowed would reach its neighbours, as zero times infinity.
    sound = np.isfinite(right + diagonal).all(axis=1, keepdims=True)
    system = np.where(sound, bands, np.array([0, 1, 0])[:, None, None]).reshape(3, -1)
    held = solve_banded((1, 1), system, np.where(sound, right, 0).ravel()).reshape(right.shape)
    # What exercise adds at a node passes toward node 0 by the elimination's factors, which have a
    # closed form. So the projection is a running maximum.
    limit = np.maximum(2 * up / (diagonal + np.sqrt(diagonal**2 - 4 * up * down)), 1e-30)
    passed = nodes * np.log(limit) - np.log(-np.expm1(nodes * np.log(rise * limit**2)))
    passed[:, 0] = 100
    added = np.log(np.maximum(floor - held, 0)) + passed
    gain = np.exp(np.maximum.accumulate(added[:, ::-1], axis=1)[:, ::-1] - passed)
    return np.where(sound, held + gain, np.nan)


def solve(problem: Problem, timetables: Floats, nodes: int) -> Floats:
    """The values at the spot's node and its neighbours, as [3, options]."""
    own = Problem(*(column[:, None] for column in problem))
    shape = np.exp((np.arange(nodes) - own.origin) * own.spacing)
    centre, escrow = own.centre, 0 * own.centre

    def payoff(kept: Floats, discount: Floats) -> Floats:
        return own.sign * (kept * (centre * shape + escrow) - own.strike * discount)

    value = earlier = np.zeros_like(shape)
    final = (np.exp(-rate * own.maturity) for rate in (own.dividend_yield, own.rate))
    value = _choose(value, payoff(*final))
    for k in range(int(problem.steps.max())):
        rows = (problem.first + np.minimum(k, problem.steps)).astype(int)
        step = Timetable(*timetables[rows].T[..., None])
        discount = np.exp(-own.rate * step.time - step.interest)
        kept, ratio = np.exp(-own.dividend_yield * step.time), step.ratio
        by_vol = step.variance_by_vol + own.vol * step.variance_by_square
        variance = np.maximum(step.variance + own.vol * by_vol, 0)
        right = (1 + ratio) * value - ratio**2 / (1 + ratio) * earlier
        floor = np.where(step.throughout > 0, payoff(kept, discount), -np.inf)
        lead, paid = (1 + 2 * ratio) / (1 + ratio), step.cash * discount / kept
        earlier, value = value, _implicit(right, lead, variance, np.exp(own.spacing), floor)
        escrow, drop = escrow + own.escrowed * paid, (1 - own.escrowed) * paid
        if drop.any():
            levels, centre = centre * shape, centre + own.follow * drop
            dropped = _positive_part(centre * shape - drop, centre * shape * own.spacing)
            value = np.where(drop > 0, _interpolate(value, levels, own.spacing, dropped), value)
        if step.once.any():
            value = np.where(step.once > 0, _choose(value, payoff(kept, discount)), value)
    return np.take_along_axis(value, own.origin.astype(int) + np.arange(-1, 2), 1).T

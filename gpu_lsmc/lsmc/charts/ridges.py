"""Finds where a payoff on one or two assets jumps, or has a concave kink."""

from collections.abc import Callable
from functools import partial

import numpy as np

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.contracts.formula import FormulaClaim
from gpu_lsmc.contracts.vanilla import VanillaClaim
from gpu_lsmc.lsmc.charts.equity import steadiest_mix
from gpu_lsmc.models.equity import EquityModel
from gpu_lsmc.parts import Claim, Market
from gpu_lsmc.parts.charts import NO_RIDGES, Ridges
from gpu_lsmc.parts.timeline import SAME_TIME, Timeline

MOST_RIDGES = 4
_ABSENT = 1e6
_SCAN = np.linspace(-1, 1, 4097)
_ZOOM = np.linspace(-2, 2, 65)
_CLOSEST = 1e-6
"""A jump's ridge lies about so far to its higher side, which float32 can still tell."""


def find_ridges(
    model: EquityModel, timeline: Timeline, claim: Claim, lockout: float, count: int | None = None
) -> Ridges:
    """The nearest, for exercise at any time after the lockout. A bump keeps their `count`."""
    if not _may_have_ridges(model, claim):
        return NO_RIDGES
    assert isinstance(claim, FormulaClaim | VanillaClaim)
    horizon = timeline.times[-1]
    deviation = np.sqrt(model.total_variance(timeline.times[-1:]).sum())
    reach = min(1 + 8 * deviation + np.abs(model.log_growth(timeline.times)).max(), 8)
    normal, approach, levels = np.ones(1), np.ones(1), np.zeros(1)
    if model.assets == 2:
        normal, levels = np.array([1.0, -1.0]), reach * np.linspace(-0.5, 0.5, 7)
        approach = steadiest_mix(model, horizon)[::-1] * normal

    def payoffs(point: int, level: float, along: Floats) -> Floats:
        returns = level + approach[:, None] * along
        with np.errstate(all="ignore"):
            market = Market(claim.spot[:, None] * np.exp(returns), returns)
            return np.nan_to_num(claim.quote(point, market, np.zeros((0, len(along)))).value)

    def at(point: int) -> Floats:
        found = np.concatenate([_peaks(partial(payoffs, point, x), reach) for x in levels])
        # Of two assets, a kink that lies on one level alone runs some other way.
        alike = np.abs(found[:, None] - found) < 10 * _CLOSEST
        found = found[(alike.sum(axis=1) >= model.assets) & ~np.tril(alike, -1).any(axis=1)]
        return np.sort(found[np.argsort(np.abs(found))[:MOST_RIDGES]])

    points = len(timeline.times)
    timed = isinstance(claim, FormulaClaim) and claim.tree.uses("t")
    places = [at(point) for point in range(points)] if timed else [at(points - 1)] * points
    count = max(map(len, places)) if count is None else count
    ends = np.full((points, 2, count), _ABSENT)
    for point in np.flatnonzero(timeline.times[:-1] >= lockout - SAME_TIME * horizon):
        if len(opening := places[point]) == len(closing := places[point + 1]):
            ends[point, :, : len(opening)] = opening[:count], closing[:count]
    return Ridges(normal, approach, ends) if count else NO_RIDGES


def _may_have_ridges(model: EquityModel, claim: Claim) -> bool:
    if model.assets > 2 or len(claim.start) or np.any(getattr(model, "shift", 0)):
        return False
    if isinstance(claim, VanillaClaim):
        concave = ("min", 1), ("max", -1)
        return model.assets == 2 and (claim.payoff.underlying, claim.payoff.sign) in concave
    return isinstance(claim, FormulaClaim)


def _peaks(payoffs: Callable[[Floats], Floats], reach: float) -> Floats:
    """Where the second difference is negative, and far larger than a little way off."""
    along = reach * _SCAN
    values = payoffs(along)
    with np.errstate(all="ignore"):
        bends = np.diff(values, 2)
        beside = np.maximum(np.abs(np.roll(bends, 3)), np.abs(np.roll(bends, -3)))
        lowest = (bends < np.roll(bends, 1)) & (bends <= np.roll(bends, -1))
        sharp = lowest & (bends < -8 * beside - 1e-9 * np.abs(values[1:-1]))
    found = []
    for place in sorted(along[1:-1][sharp], key=abs)[: 2 * MOST_RIDGES]:
        spacing = along[1] - along[0]
        while spacing > _CLOSEST:
            spacing = max(spacing * (_ZOOM[1] - _ZOOM[0]), _CLOSEST)
            near = place + spacing * _ZOOM / (_ZOOM[1] - _ZOOM[0])
            place = near[1 + np.diff(payoffs(near), 2).argmin()]
        sides = place + np.array([-_CLOSEST, _CLOSEST])
        found.append(sides[payoffs(sides).argmax()])
    return np.array(found)

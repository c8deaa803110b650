"""Greeks by central differences, for a deal or for columns of options."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from gpu_lsmc.analytic.vanillas import Vanillas
from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.models.black import Real

if TYPE_CHECKING:
    from gpu_lsmc.analytic.deal import Deal

Subject = TypeVar("Subject", "Deal", Vanillas)

FORMULA_BUMP = 2e-3
TREE_BUMP = 4e-3
GRID_BUMP = 2e-2
"""Each is a bump's effect on the log price at maturity, in its standard deviations."""

_KINK = 0.05
"""No smooth value changes its delta by this much within one bump."""


def spot_bump(subject: "Deal | Vanillas") -> Floats:
    """How far to move each spot."""
    bump: Floats = subject.spot * np.clip(FORMULA_BUMP * subject.deviation, 1e-5, FORMULA_BUMP)
    return bump


def spot_greeks(value: Callable[[Subject], Real], at: Subject, price: Real) -> dict[str, Floats]:
    """Delta and gamma for each spot; NaN where the value has a kink."""
    bump = spot_bump(at)
    up, down = (_each_moved(value, at, "spot", side * bump) for side in (1, -1))
    delta, turn = (up - down) / (2 * bump), (up - 2 * price + down) / bump
    smooth = np.abs(turn) < _KINK * np.maximum(np.abs(delta), 1)
    return {"delta": delta, "gamma": np.where(smooth, turn / bump, np.nan)}


def market_greeks(
    value: Callable[[Subject], Real], at: Subject, price: Real, size: float
) -> dict[str, Floats]:
    """Vega for each volatility, and rho. `value` gives NaN for a bump that it refuses."""
    vol = np.maximum(size * at.vol, 1e-6)
    lower = np.minimum(vol, at.vol)
    vega = _slope(
        _each_moved(value, at, "vol", vol), price, _each_moved(value, at, "vol", -lower), vol, lower
    )
    rate: Any = np.clip(size * at.deviation / np.maximum(at.maturity, 1e-3), 1e-6, size / 10)
    higher, lesser = (value(replace(at, rate=at.rate + side * rate)) for side in (1, -1))
    return {"vega": vega, "rho": _slope(higher, price, lesser, rate, rate)}


def theta(value: Callable[[Subject], Real], at: Subject, price: Real, size: float) -> Floats:
    years = np.minimum(size * at.maturity, 0.05 * at.first_date)
    slope = _slope(value(at.aged(years)), price, value(at.aged(-years)), years, years)
    return np.where(years > 0, slope, 0.0)


def _each_moved(value: Callable[[Subject], Real], at: Subject, field: str, bump: Floats) -> Floats:
    """The value with one entry of a field moved, for each entry. Columns move all at once."""
    moves = bump[None] if isinstance(at, Vanillas) else np.diag(bump)
    return np.ravel([value(replace(at, **{field: getattr(at, field) + move})) for move in moves])


def _slope(up: Real, middle: Real, down: Real, rise: Real, fall: Real) -> Floats:
    """One-sided where the other side has no value."""
    run = np.where(np.isnan(up), 0, rise) + np.where(np.isnan(down), 0, fall)
    slope: Floats = (
        np.where(np.isnan(up), middle, up) - np.where(np.isnan(down), middle, down)
    ) / run
    return slope


def with_stderr(greeks: Mapping[str, Floats]) -> dict[str, Floats]:
    outputs = {}
    for name, greek in greeks.items():
        outputs[name], outputs[f"{name}_stderr"] = greek, np.zeros_like(greek)
    return outputs

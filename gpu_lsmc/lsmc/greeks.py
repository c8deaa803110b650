"""Greeks: differences between bumped markets, whose fresh paths share their random numbers and
follow one exercise rule. At the best rule, refitting it would change nothing to first order."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from gpu_lsmc.base.errors import InputError
from gpu_lsmc.contracts.averaging import equity
from gpu_lsmc.contracts.request import Request
from gpu_lsmc.lsmc.estimates import Estimate, Estimates
from gpu_lsmc.models.model import Model
from gpu_lsmc.parts.timeline import Timeline
from gpu_lsmc.simulation.plan import Bump, Plan, Simulation

NAMES = ("delta", "gamma", "vega", "rho", "theta")
_FINE = 0.01
"""The share of each bump with which an exact control's formula is differenced."""

Mover = Callable[[float], Simulation]


def make_bumps(
    request: Request, base: Simulation, simulation: Callable[[Model, Timeline], Simulation]
) -> tuple[Bump, ...]:
    return tuple(_bump(base, *each) for each in _movers(request, base, simulation))


def _movers(
    request: Request, base: Simulation, simulation: Callable[[Model, Timeline], Simulation]
) -> Iterator[tuple[str, Mover, float]]:
    """Each Greek, how to move its input, and how far."""
    model, timeline = equity(request.model), base.timeline
    years = float(timeline.times[-1])

    def moving(shifted: Callable[[float], Model]) -> Mover:
        return lambda amount: simulation(shifted(amount), timeline)

    deviations = np.sqrt(model.total_variance(timeline.times[-1:])[0])
    sizes = (model.each("spot") - getattr(model, "shift", 0.0)) * (deviations / 10).clip(1e-4, 0.03)
    for asset, size in enumerate(sizes):
        yield "delta", moving(partial(model.with_shift, "spot", asset)), size
    # One curve serves every asset, and so has one vega.
    for asset, deviation in enumerate(deviations[: 1 if getattr(model, "vol_curve", 0) else None]):
        size = max(0.04 * deviation / math.sqrt(years), 1e-4)
        yield "vega", moving(partial(model.with_vol_shift, asset)), size
    yield "rho", moving(model.with_rate_shift), 0.004 / max(years, 1)
    # Set dates stay where they are. The dates that stand for continuous exercise close ranks.
    point = 1
    if request.option.exercise.today:
        events = model.events(years)
        point = timeline.point_at(events[events > 0].min(initial=years))
    size = min(timeline.times[point] / 4, years / 200)
    yield "theta", lambda amount: simulation(model, timeline.aged(amount, point)), size


def _bump(base: Simulation, greek: str, move: Mover, size: float) -> Bump:
    up, fall = move(size), 0.0 if greek == "theta" else size
    try:
        down = move(-fall) if fall else base
    except InputError:  # Such as a volatility below zero.
        down, fall = base, 0.0
    if not base.control.exact:
        return Bump(greek, up, down, size, fall)

    def differences(high: Simulation, low: Simulation, share: float) -> tuple[float, float]:
        above, below = (side.control.initial - base.control.initial for side in (high, low))
        return (above - below) / share, (above + below) / share**2

    fine = differences(move(_FINE * size), move(-_FINE * fall) if fall else base, _FINE)
    wide = differences(up, down, 1)
    return Bump(greek, up, down, size, fall, (fine[0] - wide[0], fine[1] - wide[1]))


def read_greeks(plan: Plan, estimates: Estimates, today: bool) -> dict[str, Any]:
    """`today` is whether the holder may exercise at once."""
    found: dict[str, list[tuple[float, float]]] = defaultdict(list)
    initial = plan.base.control.initial
    value = estimates.tally("ruled", initial)
    for number, bump in enumerate(plan.bumps):
        up, down = bump.up.control.initial, bump.down.control.initial
        slope = estimates.tally(f"slope {number}", up - down + bump.correction[0])
        curve = estimates.tally(f"curve {number}", up + down - 2 * initial + bump.correction[1])
        first, second = (slope.mean, slope.stderr), (curve.mean, curve.stderr)
        if today and plan.base.intrinsic() > 0:
            first, second = _with_exercise_today(plan.base, bump, value, slope, curve)
        found[bump.greek].append(
            (first[0] / (bump.rise + bump.fall), first[1] / (bump.rise + bump.fall))
        )
        if bump.greek == "delta":
            found["gamma"].append((second[0] / bump.rise**2, second[1] / bump.rise**2))
    outputs: dict[str, Any] = {}
    for name in NAMES:
        for column, values in zip(
            (name, f"{name}_stderr"), zip(*found[name], strict=True), strict=True
        ):
            outputs[column] = [float(v) for v in values] if len(values) > 1 else float(values[0])
    return outputs


def _with_exercise_today(
    base: Simulation, bump: Bump, value: Estimate, slope: Estimate, curve: Estimate
) -> tuple[tuple[float, float], tuple[float, float]]:
    """The two differences and their standard errors, when no value can be below the payoff."""
    now, up, down = (side.intrinsic() for side in (base, bump.up, bump.down))
    # Theta falls to zero at the boundary, so it may be given up where the two are not told apart.
    if value.mean <= now + (3 * value.stderr if bump.greek == "theta" else 0):
        return (up - down, 0.0), (up + down - 2 * now, 0.0)
    up = max(up, value.mean + (curve.mean + slope.mean) / 2)
    down = max(down, value.mean + (curve.mean - slope.mean) / 2)
    return (up - down, slope.stderr), (up + down - 2 * value.mean, curve.stderr)

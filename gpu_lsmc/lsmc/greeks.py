"""Greeks: differences between bumped markets, whose fresh paths share their random numbers and
follow one exercise rule. At the best rule, refitting it would change nothing to first order."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Self

import numpy as np

from gpu_lsmc.base.errors import InputError
from gpu_lsmc.contracts.averaging import EquityClaim, equity
from gpu_lsmc.contracts.request import Request
from gpu_lsmc.lsmc.estimates import Estimate, Estimates
from gpu_lsmc.lsmc.induction import grids
from gpu_lsmc.lsmc.rule_value import RULE_VALUE
from gpu_lsmc.lsmc.tasks import Done, Needs, Task
from gpu_lsmc.models.model import Model
from gpu_lsmc.parts.timeline import Timeline
from gpu_lsmc.simulation.plan import Plan, Shape, Simulation
from gpu_lsmc.simulation.protocol import Run
from gpu_lsmc.simulation.stages import FreshPaths
from gpu_lsmc.simulation.totals import Total

NAMES = ("delta", "gamma", "vega", "rho", "theta")
_FINE = 0.01
"""The share of each bump with which an exact control's formula is differenced."""

Mover = Callable[[float], Simulation]
Simulate = Callable[[Model, Timeline], Simulation]


@dataclass(frozen=True)
class Bump:
    """The same contract with one input moved up, and down. Either may be the contract itself."""

    greek: str
    up: Simulation = field(compare=False)
    down: Simulation = field(compare=False)
    rise: float = field(compare=False)
    fall: float = field(compare=False)
    correction: tuple[float, float] = field(default=(0.0, 0.0), compare=False)
    """What the first and second differences miss of an exact control's own derivatives."""

    @property
    def central(self) -> bool:
        """Time only goes forward."""
        return self.greek != "theta"


@dataclass(frozen=True)
class Greeks(Task):
    """It follows `RuleValue`. Bump k's markets are the plan's 2k + 1 and 2k + 2."""

    bumps: tuple[Bump, ...]
    today: bool = field(compare=False)
    """Whether the holder may exercise at once."""

    @classmethod
    def of(cls, request: Request, base: Simulation, simulation: Simulate) -> Self:
        bumps = tuple(_bump(base, *each) for each in _movers(request, base, simulation))
        return cls(bumps, request.option.exercise.today)

    def needs(self, shape: Shape) -> Needs:
        return Needs(
            totals=("up", "down"),
            estimates=tuple(f"{n} {k}" for k in range(len(self.bumps)) for n in ("slope", "curve")),
            markets=tuple(side for bump in self.bumps for side in (bump.up, bump.down)),
        )

    @property
    def passes(self) -> int:
        return sum(1 + bump.central for bump in self.bumps)

    def perform(self, run: Run, done: Done) -> None:
        value = Total.named(RULE_VALUE, run.shape.draws)
        for k, bump in enumerate(self.bumps):
            up = _follow(run, bump, 2 * k + 1, "up")
            down = _follow(run, bump, 2 * k + 2, "down") if bump.central else value
            run.estimate(f"slope {k}", up - down)
            run.estimate(f"curve {k}", up + down - 2 * value)
            done(1 + bump.central)

    def outputs(self, plan: Plan, estimates: Estimates) -> dict[str, Any]:
        return _read(plan.base, self.bumps, estimates, self.today)


def _follow(run: Run, bump: Bump, market: int, total: str) -> Total:
    # A difference on common random numbers needs fewer paths than the rule does.
    draws = max(run.shape.draws // 2, 2)
    # The exercise region must stay where it is. Payoff and continuation touch at its edge, so even
    # a slightly different discount or control would move it far. A moved spot changes neither.
    decider = market if bump.greek == "delta" else 0
    for stride, deposit in grids(run.shape, total):
        run[FreshPaths].follow(deposit, stride, draws, market, decider)
    return Total.named(total, draws)


def _movers(
    request: Request, base: Simulation, simulation: Simulate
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


def _read(
    base: Simulation, bumps: tuple[Bump, ...], estimates: Estimates, today: bool
) -> dict[str, Any]:
    found: dict[str, list[tuple[float, float]]] = defaultdict(list)
    initial = base.control.initial
    value = estimates.of(RULE_VALUE, initial)
    for number, bump in enumerate(bumps):
        up, down = bump.up.control.initial, bump.down.control.initial
        slope = estimates.of(f"slope {number}", up - down + bump.correction[0])
        curve = estimates.of(f"curve {number}", up + down - 2 * initial + bump.correction[1])
        first, second = (slope.mean, slope.stderr), (curve.mean, curve.stderr)
        if today and _intrinsic(base) > 0:
            first, second = _with_exercise_today(base, bump, value, slope, curve)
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
    now, up, down = (_intrinsic(side) for side in (base, bump.up, bump.down))
    # Theta falls to zero at the boundary, so it may be given up where the two are not told apart.
    if value.mean <= now + (3 * value.stderr if bump.greek == "theta" else 0):
        return (up - down, 0.0), (up + down - 2 * now, 0.0)
    up = max(up, value.mean + (curve.mean + slope.mean) / 2)
    down = max(down, value.mean + (curve.mean - slope.mean) / 2)
    return (up - down, slope.stderr), (up + down - 2 * value.mean, curve.stderr)


def _intrinsic(market: Simulation) -> float:
    assert isinstance(market.claim, EquityClaim)
    return market.claim.intrinsic()

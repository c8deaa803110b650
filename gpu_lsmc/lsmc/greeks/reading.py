"""From a run's estimates to its Greeks, where the holder may also exercise today."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.contracts.request import Request
from gpu_lsmc.lsmc.estimates import Estimate, Estimates
from gpu_lsmc.lsmc.figures import Figures
from gpu_lsmc.lsmc.greeks.inputs import Input, form_of
from gpu_lsmc.lsmc.greeks.markets import FINE, Bump, Markets
from gpu_lsmc.lsmc.price import BEFORE_EXTRAPOLATION
from gpu_lsmc.lsmc.sensitivities import CROSS_GAMMA, GREEKS
from gpu_lsmc.simulation.slopes import SLOPES

_ORDER = (*GREEKS, CROSS_GAMMA)
_OVERSHOOT = 0.02
"""Of the extrapolation's correction. Where exercise today is best, it ends so near the payoff."""
_ONE_SIDED = 0.2
"""The share of itself by which a gamma may change over a bump."""


def estimates_of(bump: int) -> tuple[str, str]:
    """The names of its first and its second difference."""
    return f"slope {bump}", f"curve {bump}"


@dataclass(frozen=True, eq=False)
class Derivative:
    """One entry of an output. A first derivative may have a bump for its second's sake."""

    output: str
    input: Input
    slope: int | None
    """Its place among the results of `Slopes`."""
    bump: int | None
    control: float
    """The same derivative of the control's mean."""
    builds_on: tuple["Derivative", ...] = ()
    """For a second derivative, the first; for a cross gamma, the two gammas."""
    balance: tuple[float, float, float] | None = None
    """For a gamma that builds on delta and theta: the weights of the price and of those."""


class Entry(NamedTuple):
    mean: float
    stderr: float = 0.0
    bias: float = 0.0

    @classmethod
    def of(cls, estimate: Estimate, unit: float = 1) -> "Entry":
        return cls(estimate.mean / unit, estimate.stderr / unit)


def _sum(*terms: tuple[float, Entry]) -> Entry:
    """Their errors are added as if they were independent."""
    return Entry(
        sum(weight * entry.mean for weight, entry in terms),
        math.hypot(*(weight * entry.stderr for weight, entry in terms)),
        sum(abs(weight) * entry.bias for weight, entry in terms),
    )


class Reader:
    def __init__(
        self, request: Request, markets: Markets, bumps: Sequence[Bump], estimates: Estimates
    ) -> None:
        self.request, self.markets, self.bumps, self.estimates = request, markets, bumps, estimates
        self.price, option = estimates.price(markets.base.control.initial), request.option
        self.payoff = option.payoff.intrinsic(request.model) if option.exercise.today else 0.0
        self.slack = 0.0
        if BEFORE_EXTRAPOLATION in estimates.shape.estimates:
            before = estimates.of(BEFORE_EXTRAPOLATION, markets.base.control.initial)
            self.slack = _OVERSHOOT * abs(self.price.mean - before.mean)

    def figures(self, derivatives: Sequence[Derivative]) -> dict[str, Figures]:
        found: dict[str, list[Derivative]] = defaultdict(list)
        for derivative in derivatives:
            found[derivative.output].append(derivative)
        if CROSS_GAMMA in found:
            found[CROSS_GAMMA][:0] = found["gamma"]
        names = dict.fromkeys([*(name for name in _ORDER if name in found), *found])
        return {name: self._figures(name, found[name]) for name in names}

    def _figures(self, name: str, derivatives: list[Derivative]) -> Figures:
        first, form = derivatives[0], form_of(name, len(derivatives), self.request.model)
        means, stderrs, biases = np.array([self._entry(each) for each in derivatives]).T
        reach = (first.input.size / self.markets.width) ** (1 + bool(first.builds_on))
        return Figures(means, stderrs, biases, reach, form)

    def _entry(self, wanted: Derivative) -> Entry:
        """Where the noise leaves open whether to exercise today, the other answer is a bias."""
        excess, noise = self.price.mean - self.payoff, 2 * self.price.stderr
        if not self.payoff or excess > self.slack + noise:
            return self._held(wanted)
        taken = Entry(self._taken(wanted))
        if noise <= self.slack or excess <= -noise:
            return taken
        held = self._held(wanted)
        return (held if excess > self.slack else taken)._replace(bias=abs(held.mean - taken.mean))

    def _taken(self, wanted: Derivative) -> float:
        """The payoff's own derivative."""
        rise, fall = self.markets.amounts(wanted.input, FINE)
        up, down = (self.markets.intrinsic(wanted.input, amount) for amount in (rise, fall))
        if not wanted.builds_on:
            return (up - down) / (rise - fall)
        bend = up + down - 2 * self.payoff
        curve = bend / rise**2 if abs(bend) > 1e-13 * self.payoff else 0.0
        if wanted.output != CROSS_GAMMA:
            return curve
        return _cross(wanted, Entry(curve), [Entry(self._taken(g)) for g in wanted.builds_on]).mean

    def _held(self, wanted: Derivative) -> Entry:
        if not wanted.builds_on:
            return self._along(wanted) if wanted.slope is not None else self._difference(wanted)
        if wanted.balance:
            entries = (Entry.of(self.price), *map(self._held, wanted.builds_on))
            return _sum(*zip(wanted.balance, entries, strict=True))
        if wanted.bump is None:
            return self._along(wanted)
        gains = self._gains(wanted)
        size, (_, name) = wanted.input.size, estimates_of(wanted.bump)
        curve = Entry.of(self.estimates.of(name, self._control_curve(wanted)), size**2)
        if gains.any():
            curve = self._beside_boundary(wanted, curve, gains.tolist())
        if wanted.output != CROSS_GAMMA:
            return curve
        return _cross(wanted, curve, [self._held(gamma) for gamma in wanted.builds_on])

    def _along(self, wanted: Derivative) -> Entry:
        """An inexact control is left out of a score's gamma, and so is its mean's."""
        control = wanted.control
        if wanted.output == CROSS_GAMMA:
            own = [Entry(gamma.control) for gamma in wanted.builds_on]
            control = _cross(wanted, Entry(control), own).mean
        return Entry.of(self.estimates.of(SLOPES, control, wanted.slope or 0))

    def _control_moves(self, wanted: Derivative) -> list[float]:
        markets, initial = self.bumps[wanted.bump or 0].markets, self.markets.base.control.initial
        return [market.control.initial - initial for market in markets]

    def _control_curve(self, wanted: Derivative) -> float:
        if self.markets.base.control.exact:
            return wanted.control * wanted.input.size**2
        return sum(self._control_moves(wanted))

    def _gains(self, wanted: Derivative) -> Floats:
        """By how much exercise today beats holding, in the market above and that below."""
        if not self.payoff:
            return np.zeros(2)
        (up, down), (slope, curve) = self._control_moves(wanted), estimates_of(wanted.bump or 0)
        across, bend = self.estimates.of(slope, up - down), self.estimates.of(curve, up + down)
        held = self.price.mean + (bend.mean + np.array([1, -1]) * across.mean) / 2
        amounts = self.markets.amounts(wanted.input)
        taken = [self.markets.intrinsic(wanted.input, amount) for amount in amounts]
        return np.asarray((taken - held).clip(0) * (np.array(amounts) != 0))

    def _difference(self, wanted: Derivative) -> Entry:
        (rise, fall), (name, _) = self.markets.amounts(wanted.input), estimates_of(wanted.bump or 0)
        entry = Entry.of(self.estimates.of(name, wanted.control * (rise - fall)), rise - fall)
        up, down = self._gains(wanted) / (rise - fall)
        return Entry(entry.mean + up - down, entry.stderr, up + down)

    def _beside_boundary(self, wanted: Derivative, curve: Entry, gains: list[float]) -> Entry:
        """A bump has crossed into exercise. The other side still tells, given an exact delta."""
        first, size = wanted.builds_on[0], wanted.input.size
        if all(gains) or first.slope is None or wanted.output == CROSS_GAMMA:
            mean = curve.mean + sum(gains) / size**2
            return Entry(mean, curve.stderr, abs(mean))
        name, way = estimates_of(wanted.bump or 0)[0], 2 / size if gains[1] else -2 / size
        across = Entry.of(self.estimates.of(name, 2 * size * first.control), 2 * size)
        entry = _sum((1, curve), (way, across), (-way, self._along(first)))
        return entry._replace(bias=_ONE_SIDED * abs(entry.mean))


def _cross(wanted: Derivative, together: Entry, gammas: list[Entry]) -> Entry:
    """From the curvature as both spots move, each by its bump, and that in each."""
    one, other = (gamma.input.size for gamma in wanted.builds_on)
    weights = np.array([1, -(one**2), -(other**2)]) / (2 * one * other)
    return _sum(*zip(weights, (together, *gammas), strict=True))

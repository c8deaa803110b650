"""The contract in markets with one input moved."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.base.errors import InputError, unusable
from gpu_lsmc.contracts.averaging import EquityClaim
from gpu_lsmc.contracts.payoff import Payoff
from gpu_lsmc.lsmc.greeks.inputs import Input
from gpu_lsmc.models.equity import EquityModel
from gpu_lsmc.models.jump_diffusion import spots_less_shift
from gpu_lsmc.models.model import Model
from gpu_lsmc.parts.timeline import Timeline
from gpu_lsmc.simulation.plan import Nudge, Simulation

Simulate = Callable[[Model, Timeline, bool], Simulation]
"""Makes a market that is like the contract's own: guided as that is, or only its parts."""

_NUDGE, FINE = 1e-5, 1e-2
"""Shares of a bump: for the slopes of the parts' numbers, and for differences of a formula."""


@dataclass(frozen=True)
class Bump:
    """An input moved up and down. At a limit, one of the two is the contract's own market."""

    sides: tuple[bool, bool]
    """Whether each is moved."""
    own_rule: bool
    """Whether the rule reads the moved market, as it may if only the paths' start has moved.
    Otherwise the exercise region must stay where it is: payoff and continuation touch at its edge,
    so even a slightly different discount or control would move it far."""
    markets: tuple[Simulation, Simulation] = field(compare=False)


@dataclass(frozen=True)
class Markets:
    payoff: Payoff
    base: Simulation
    simulate: Simulate
    width: float
    """Of the bumps, over their usual size."""

    def _timeline(self, moved: Input, amount: float) -> Timeline:
        return moved.timeline(amount) if moved.timeline else self.base.timeline

    def _market(self, moved: Input, amount: float, guided: bool = False) -> Simulation:
        if not amount:
            return self.base
        market = self.simulate(moved.model(amount), self._timeline(moved, amount), guided)
        if _codes(market) != _codes(self.base):
            raise _stuck(moved)
        return market

    def amounts(self, moved: Input, share: float = 1) -> tuple[float, float]:
        """Up and down. A move that the model refuses, such as a volatility's below zero, is 0."""

        def allowed(amount: float) -> bool:
            try:
                moved.model(amount)
            except InputError:
                return False
            return amount > 0 or not moved.timeline

        up, down = (share * way * allowed(way) for way in (moved.size, -moved.size))
        if not up and not down:
            raise _stuck(moved)
        return up, down

    def bump(self, moved: Input) -> Bump:
        up, down = self.amounts(moved)
        markets = self._market(moved, up, True), self._market(moved, down, True)
        return Bump((bool(up), bool(down)), moved.curved, markets)

    def nudge(self, moved: Input) -> Nudge | None:
        """None at an input's limit, and where it changes which events a path has."""
        rise, fall = self.amounts(moved, _NUDGE)
        if not rise or not (fall or moved.timeline):
            return None
        up, down = self._market(moved, rise), self._market(moved, fall)
        if not np.array_equal(up.process.odds(), down.process.odds()):
            return None
        higher, lower = (_log_spots(moved.model(amount)) for amount in (rise, fall))
        return Nudge(up, down, rise - fall, (higher - lower) / (rise - fall))

    def control_slope(self, moved: Input, by: Nudge | Bump) -> float:
        """Of the control's mean: a formula's own derivative, or else that over the bump."""
        if isinstance(by, Nudge):
            return (by.up.control.initial - by.down.control.initial) / by.step
        exact = self.base.control.exact
        rise, fall = self.amounts(moved, FINE if exact else 1)
        up, down = (self._market(moved, rise), self._market(moved, fall)) if exact else by.markets
        return (up.control.initial - down.control.initial) / (rise - fall)

    def control_curve(self, moved: Input) -> float:
        if not self.base.control.exact:
            return 0.0
        size = FINE * moved.size
        up, down = (self._market(moved, amount).control.initial for amount in (size, -size))
        return (up + down - 2 * self.base.control.initial) / size**2

    def intrinsic(self, moved: Input, amount: float) -> float:
        claim = self.payoff.claim(moved.model(amount), self._timeline(moved, amount))
        assert isinstance(claim, EquityClaim)
        return claim.intrinsic()


def _codes(market: Simulation) -> list[object]:
    return [part.code for part in (market.process, market.claim, market.control)]


def _stuck(moved: Input) -> InputError:
    name = moved.output.removeprefix("d_")
    reason = f"{name} is at a value from which it cannot be moved"
    return unusable("greeks" if name == moved.output else "sensitivities", reason)


def _log_spots(model: Model) -> Floats:
    if not isinstance(model, EquityModel):
        return np.zeros(model.assets)
    return np.log(spots_less_shift(model))

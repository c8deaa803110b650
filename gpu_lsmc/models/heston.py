"""Heston's and Bates's models, by Andersen's QE scheme. Mirrors models/heston.h."""

import math
from typing import ClassVar, Self

import numpy as np
from pydantic import Field

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.base.fields import Number
from gpu_lsmc.models.equity import EquityModel
from gpu_lsmc.models.jumps import NORMAL, JumpSteps, NormalJumpFields
from gpu_lsmc.models.reversion import faded
from gpu_lsmc.models.stochastic_vol import StochasticVolatility, default_step, fair_quadratic
from gpu_lsmc.parts import Code, Draws, Numbers, Process
from gpu_lsmc.parts.surprises import Jumping, Surprise, pair_surprise
from gpu_lsmc.parts.timeline import Timeline, increments

_LEAST_VOL_OF_VARIANCE = 1e-8
"""The scheme divides by it, and has a limit as it vanishes."""
_LEAST_VARIANCE = 1e-14


class Heston(EquityModel):
    """dv = reversion (long_variance − v) dt + vol_of_variance √v dW."""

    name: ClassVar[str] = "heston"
    one_asset: ClassVar[bool] = True

    variance: Number = Field(description="Today's variance: a year's, but a day's under GARCH.")
    reversion: Number = Field(description="The speed of mean reversion, a year.")
    long_variance: Number = Field(description="The variance to which heston and bates revert.")
    vol_of_variance: Number = Field(description="The volatility of the variance.")
    spot_vol_correlation: Number = Field(description="Between the price and its volatility.")

    def _check(self) -> None:
        for field in ("variance", "reversion", "long_variance", "vol_of_variance"):
            self._require(field, lambda x: x >= 0, "zero or more")
        self._require("spot_vol_correlation", lambda r: abs(r) <= 1, "-1 to 1")
        super()._check()

    def total_variance(self, times: Floats) -> Floats:
        excess = (self.variance - self.long_variance) * faded(self.reversion, times)
        return (self.long_variance * times + excess).clip(0)[:, None]

    def with_vol_shift(self, asset: int, amount: float) -> Self:
        # A volatility shifted below zero gives a negative variance, which is refused.
        vols = {n: math.sqrt(getattr(self, n)) + amount for n in ("variance", "long_variance")}
        return self.replace(**{name: vol * abs(vol) for name, vol in vols.items()})

    def longest_step(self, horizon: float, steps_per_year: float | None) -> float:
        # Past this limit, the martingale correction may not exist.
        sound = 0.5 / max(self.vol_of_variance, self.reversion / 4, 1e-3)
        if steps_per_year:
            return min(1 / steps_per_year, sound)
        return min(default_step(horizon, self.reversion, self.vol_of_variance), sound)

    def motion(self, timeline: Timeline) -> Process:
        return QuadraticExponential(self, timeline)


class Bates(NormalJumpFields, Heston):
    """Heston's model with Merton's jumps."""

    name: ClassVar[str] = "bates"
    per_asset: ClassVar[tuple[str, ...]] = ("jump_intensity", *NORMAL)


class QuadraticExponential(StochasticVolatility):
    """Andersen (2008), with the correction that makes each step an exact martingale."""

    normals, variance_power = 2, 1.0

    def __init__(self, model: Heston, timeline: Timeline) -> None:
        dt, speed, rho = timeline.lengths, model.reversion, model.spot_vol_correlation
        xi = max(model.vol_of_variance, _LEAST_VOL_OF_VARIANCE)
        self.jumps = JumpSteps(model.jumps(), 1, timeline)
        self.uniforms, self.start = 1 + len(self.jumps.laws), np.array([0.0, model.variance])
        decay, span = np.exp(-speed * dt), faded(speed, dt)
        inflow = model.long_variance * speed * span
        self.code = Code(f"Heston<{self.jumps.type}>", ("models/heston.h",), surprises=True)
        rows = [
            (increments(model.log_growth(timeline.times)) - self.jumps.growth)[:, 0],
            *(decay, inflow),  # The next variance's mean is decay · v + inflow,
            *(xi**2 * span * decay, xi**2 * span * inflow / 2),  # and its variance is linear too.
            rho / xi * (1 + speed * dt / 2) - rho**2 * dt / 4,
            (1 - rho**2) * dt / 2,
            self.jumps.expected[:, 0],
        ]
        fixed = np.concatenate([model.each("spot"), self.jumps.packed])
        self.numbers = Numbers(fixed, np.column_stack(rows))

    def _next_variance(self, point: int, v: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Its mean, and its variance over that squared. While it is well clear of zero it is
        (centre + √square · z)², and those two follow."""
        decay, inflow, slope, base = self.numbers.rows[point, 1:5]
        mean = np.maximum(decay * v + inflow, _LEAST_VARIANCE)
        psi = (slope * v + base) / mean**2
        root = np.sqrt(1 - psi.clip(max=1.5) / 2)
        return mean, psi, np.sqrt(mean * root), mean * psi.clip(max=1.5) / (2 + 2 * root)

    def advance(self, point: int, state: Floats, draws: Draws) -> Floats:
        drift, *_, exposure, half_step, _ = self.numbers.rows[point]
        (x, v), (z, own), u = state, draws.normal, draws.uniform[0]
        mean, psi, centre, square = self._next_variance(point, v)
        moved = (centre + np.sqrt(square) * z) ** 2
        coupled = fair_quadratic(2 * exposure * centre * np.sqrt(square), exposure * square, z)
        # Near zero it is zero, or with some chance an exponential.
        chance, size = 2 / (psi + 1), mean * (psi + 1) / 2
        tail = size * np.log(np.maximum(chance / u, 1))
        correction = np.log(1 + chance * exposure * size / (1 - exposure * size))
        moved = np.where(psi > 1.5, tail, moved)
        coupled = np.where(psi > 1.5, exposure * tail - correction, coupled)
        rest = half_step * (v + moved)
        x = x + drift + coupled - rest / 2 + np.sqrt(rest) * own
        if self.jumps.laws:
            x += self.jumps.draw(point, 0, draws, draws.uniform[1])
        return np.stack([x, moved])

    def surprise(self, point: int, opened: Floats, closed: Floats, normal: Floats) -> Surprise:
        _, decay, _, _, _, exposure, half_step, _ = self.numbers.rows[point]
        (z, own), v, exposure = normal, opened[1], exposure - half_step / 2
        mean, psi, centre, square = self._next_variance(point, v)
        # Taking the mean off the variance would lose the digits that a huge exposure needs.
        quadratic = 2 * centre * np.sqrt(square) * z + square * (z**2 - 1)
        change, spread = np.where(psi > 1.5, closed[1] - mean, quadratic), psi * mean**2
        move = np.stack([exposure * change + np.sqrt(half_step * (v + closed[1])) * own, change])
        variances = np.stack([exposure**2 * spread + half_step * (v + mean), spread])
        return pair_surprise(move, variances, exposure * spread, decay)

    def jumping(self, point: int) -> Jumping | None:
        return self.jumps.at(point, first=1)

    def odds(self) -> Floats:
        return self.jumps.odds()

"""Mean-reverting stochastic volatility (Rambharat and Brockwell). Mirrors models/mrsv.h."""

import math
from typing import ClassVar, Self

import numpy as np
from pydantic import Field

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.base.fields import Number
from gpu_lsmc.models.equity import EquityModel
from gpu_lsmc.models.reversion import faded
from gpu_lsmc.models.stochastic_vol import StochasticVolatility, default_step, fair_quadratic
from gpu_lsmc.parts import Code, Draws, Numbers, Process
from gpu_lsmc.parts.surprises import Surprise, pair_surprise
from gpu_lsmc.parts.timeline import Timeline, increments


class MRSV(EquityModel):
    """d ln σ = (reversion (ln long_vol − ln σ) − risk_premium · vol_of_vol) dt + vol_of_vol dW."""

    name: ClassVar[str] = "mrsv"
    one_asset: ClassVar[bool] = True

    vol: Number = Field(description="Today's volatility.")
    reversion: Number = Field(description="The speed of mean reversion, a year.")
    long_vol: Number = Field(description="The volatility to which mrsv reverts.")
    vol_of_vol: Number = Field(description="The volatility of the log volatility.")
    risk_premium: Number = Field(default=0.0, description="λ under mrsv, and ζ under GARCH.")
    spot_vol_correlation: Number = Field(description="Between the price and its volatility.")

    def _check(self) -> None:
        for field in ("vol", "long_vol"):
            self._require(field, lambda x: x > 0, "positive")
        for field in ("reversion", "vol_of_vol"):
            self._require(field, lambda x: x >= 0, "zero or more")
        self._require("spot_vol_correlation", lambda r: abs(r) <= 1, "-1 to 1")
        super()._check()

    @property
    def pull(self) -> float:
        """The drift of ln σ where σ is 1."""
        return self.reversion * math.log(self.long_vol) - self.risk_premium * self.vol_of_vol

    def total_variance(self, times: Floats) -> Floats:
        # Along the median volatility.
        grid = np.linspace(0, times.max(), 65)
        slope = self.pull - self.reversion * math.log(self.vol)
        rates = (self.vol * np.exp(slope * faded(self.reversion, grid))) ** 2
        totals = np.append(0, np.cumsum(np.diff(grid) * (rates[1:] + rates[:-1]) / 2))
        return np.asarray(np.interp(times, grid, totals)[:, None])

    def with_vol_shift(self, asset: int, amount: float) -> Self:
        return self.replace(vol=self.vol + amount, long_vol=self.long_vol + amount)

    def longest_step(self, horizon: float, steps_per_year: float | None) -> float:
        if steps_per_year:
            return 1 / steps_per_year
        return default_step(horizon, self.reversion, self.vol_of_vol)

    def motion(self, timeline: Timeline) -> Process:
        return LogVolatility(self, timeline)


class LogVolatility(StochasticVolatility):
    """The volatility's steps are exact. The price's take Milstein's term for the correlated
    shock and the trapezoid rule for the rest, and are exact martingales."""

    normals, variance_power = 2, 2.0

    def __init__(self, model: MRSV, timeline: Timeline) -> None:
        dt, speed, rho = timeline.lengths, model.reversion, model.spot_vol_correlation
        self.start = np.array([0.0, model.vol])
        self.code = Code("MeanRevertingVolatility", ("models/mrsv.h",), surprises=True)
        rows = [
            increments(model.log_growth(timeline.times))[:, 0],
            np.exp(-speed * dt),
            model.pull * faded(speed, dt),
            model.vol_of_vol * np.sqrt(faded(2 * speed, dt)),
            rho * np.sqrt(dt),
            rho * model.vol_of_vol * dt / 2,
            (1 - rho**2) * dt / 2,
        ]
        self.numbers = Numbers(model.each("spot"), np.column_stack(rows))

    def advance(self, point: int, state: Floats, draws: Draws) -> Floats:
        drift, decay, pull, deviation, linear, square, half_step = self.numbers.rows[point]
        (x, vol), (z, own) = state, draws.normal
        median = decay * np.log(vol) + pull
        moved = np.exp(median + deviation * z)
        # With Milstein's term, this gives the correlated shock the step's expected variance.
        expected = np.sqrt((vol**2 + np.exp(2 * median + deviation**2)) / 2)
        coupled = fair_quadratic(linear * expected, np.minimum(square * expected, 0.25), z)
        rest = half_step * (vol**2 + moved**2)
        return np.stack([x + drift + coupled - rest / 2 + np.sqrt(rest) * own, moved])

    def surprise(self, point: int, opened: Floats, closed: Floats, normal: Floats) -> Surprise:
        """To the first order in the shocks."""
        _, decay, _, deviation, linear, _, half_step = self.numbers.rows[point]
        loadings, vol = np.array([[linear, np.sqrt(2 * half_step)], [deviation, 0]]), opened[1]
        variances = np.outer((loadings**2).sum(axis=1), vol**2)
        return pair_surprise(
            vol * (loadings @ normal), variances, linear * deviation * vol**2, decay
        )

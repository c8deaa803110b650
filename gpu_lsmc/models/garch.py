"""Duan's GARCH(1,1) and its nonlinear form, under the pricing measure. Mirrors models/garch.h."""

import math
from typing import ClassVar, Self

import numpy as np
from pydantic import Field

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.base.errors import InputError
from gpu_lsmc.base.fields import Number
from gpu_lsmc.base.limits import MAX_STEPS
from gpu_lsmc.models.equity import EquityModel
from gpu_lsmc.models.stochastic_vol import StochasticVolatility
from gpu_lsmc.parts import Code, Draws, Numbers, Process
from gpu_lsmc.parts.surprises import Surprise, pair_surprise
from gpu_lsmc.parts.timeline import SAME_TIME, Timeline, increments


class GARCH(EquityModel):
    """Each day's variance is h' = omega + beta · h + alpha · h · (Z − risk_premium)²."""

    name: ClassVar[str] = "garch"
    one_asset: ClassVar[bool] = True

    omega: Number = Field(description="GARCH's daily constant.")
    alpha: Number = Field(description="GARCH's weight on the last squared shock.")
    beta: Number = Field(description="GARCH's weight on the last variance.")
    risk_premium: Number = Field(default=0.0, description="λ under mrsv, and ζ under GARCH.")
    variance: Number | None = Field(
        default=None, description="The first day's variance; the unconditional one by default."
    )
    days_per_year: Number = Field(default=252.0, description="GARCH's days in a year.")

    @property
    def asymmetry(self) -> float:
        return 0.0

    def _check(self) -> None:
        for field in ("omega", "alpha", "beta", "variance"):
            self._require(field, lambda x: x >= 0, "zero or more")
        self._require("days_per_year", lambda n: 1 <= n <= 1e5, "1 to 100,000")
        self.first_variance  # noqa: B018 (raises if nothing gives it)
        super()._check()

    @property
    def first_variance(self) -> float:
        if self.variance is not None:
            return self.variance
        if (persistence := self.beta + self.alpha * (1 + self.asymmetry**2)) >= 1:
            raise InputError(
                f"variance: is required, as alpha and beta give a persistence of {persistence:g}, "
                "which is not stationary"
            )
        return self.omega / (1 - persistence)

    def _day_ends(self, horizon: float) -> Floats:
        if (days := math.ceil(horizon * self.days_per_year)) > MAX_STEPS:
            raise InputError(f"maturity: spans {days:,} days, and at most {MAX_STEPS:,} fit")
        return np.arange(days + 1) / self.days_per_year

    def events(self, horizon: float) -> Floats:
        return np.append(self._day_ends(horizon), super().events(horizon))

    def total_variance(self, times: Floats) -> Floats:
        persistence = self.beta + self.alpha * (1 + (self.asymmetry - self.risk_premium) ** 2)
        ends, means = self._day_ends(times.max()), [0.0, self.first_variance]
        while len(means) < len(ends):
            means.append(min(self.omega + persistence * means[-1], 1e6))
        return np.asarray(np.interp(times, ends, np.cumsum(means[: len(ends)]))[:, None])

    def with_vol_shift(self, asset: int, amount: float) -> Self:
        vol = math.sqrt(self.first_variance * self.days_per_year)
        if vol == 0:
            raise InputError("variance: vega needs a first day's variance above zero")
        factor = (1 + amount / vol) * abs(1 + amount / vol)
        return self.replace(variance=self.first_variance * factor, omega=self.omega * factor)

    def motion(self, timeline: Timeline) -> Process:
        return DailyVariance(self, timeline)


class NGARCH(GARCH):
    """As GARCH, with (Z − risk_premium + leverage)²."""

    name: ClassVar[str] = "ngarch"

    leverage: Number = Field(description="NGARCH's γ; negative if falls raise the variance more.")

    @property
    def asymmetry(self) -> float:
        return self.leverage


class DailyVariance(StochasticVolatility):
    """Within a day the log price is Brownian, so dates may fall at any time. The state's third
    number gathers the day's shock, which moves the variance as the day closes."""

    normals = 1

    def __init__(self, model: GARCH, timeline: Timeline) -> None:
        days = timeline.times * model.days_per_year
        closed = np.floor(days + 2 * SAME_TIME * days[-1])
        # A first day that starts late is shorter, and its shock is scaled back to a unit variance.
        length = np.where(closed == 1, 1 - days[0], 1.0)
        closes = np.where(increments(closed) > 0, 1 / np.sqrt(length), 0.0)
        self.start = np.array([0.0, model.first_variance, 0.0])
        self.code = Code("Garch", ("models/garch.h",), surprises=True)
        offset = model.asymmetry - model.risk_premium
        growth = increments(model.log_growth(timeline.times))[:, 0]
        self.numbers = Numbers(
            np.array([*model.each("spot"), model.omega, model.alpha, model.beta, offset]),
            np.column_stack([growth, np.sqrt(increments(days)), closes]),
        )

    def advance(self, point: int, state: Floats, draws: Draws) -> Floats:
        _, omega, alpha, beta, offset = self.numbers.fixed
        growth, root_days, closes = self.numbers.rows[point]
        (x, h, gathered), shock = state, root_days * draws.normal[0]
        x = x + growth - h * root_days**2 / 2 + np.sqrt(h) * shock
        gathered = gathered + shock
        if closes:
            h = omega + h * (beta + alpha * (closes * gathered + offset) ** 2)
            gathered = np.zeros_like(gathered)
        return np.stack([x, h, gathered])

    def surprise(self, point: int, opened: Floats, closed: Floats, normal: Floats) -> Surprise:
        _, _, alpha, beta, offset = self.numbers.fixed
        _, root_days, closes = self.numbers.rows[point]
        (_, h, gathered), z, reach = opened, normal[0], closes * root_days
        deviation, square = np.sqrt(h) * root_days, alpha * h * reach**2
        linear = 2 * alpha * h * reach * (closes * gathered + offset)
        move = np.stack([deviation * z, linear * z + square * (z**2 - 1)])
        variances = np.stack([deviation**2, linear**2 + 2 * square**2])
        return pair_surprise(move, variances, deviation * linear, beta + alpha * (1 + offset**2))

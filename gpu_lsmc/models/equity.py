"""The market fields that every model of asset prices shares."""

import math
from abc import abstractmethod
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.base.errors import InputError, unusable
from gpu_lsmc.base.fields import Matrix, Number, PerAsset, Rows
from gpu_lsmc.base.limits import MAX_ASSETS
from gpu_lsmc.models import curves
from gpu_lsmc.models.correlation import correlation_matrix
from gpu_lsmc.models.dividends import Paying
from gpu_lsmc.models.jump_laws import Jumps
from gpu_lsmc.models.model import Model
from gpu_lsmc.parts import Process
from gpu_lsmc.parts.timeline import SAME_TIME, Timeline


class EquityModel(Model):
    per_asset: ClassVar[tuple[str, ...]] = ()
    """The model's own fields that may differ by asset."""
    one_asset: ClassVar[bool] = False

    spot: PerAsset = Field(description="Today's price of each asset.")
    rate: Number | None = Field(
        default=None, description="Risk-free rate a year, continuously compounded."
    )
    rate_curve: Rows | None = Field(
        default=None, description="[time, zero rate] pairs, instead of rate."
    )
    dividend_yield: PerAsset = Field(
        default=0.0, description="Continuous yield of each asset, a year."
    )
    dividends: Rows | None = Field(
        default=None, description="[time, cash] pairs; the spot drops by the cash, not below zero."
    )
    correlation: Matrix | None = Field(
        default=None, description="One number for every pair of assets, or a matrix."
    )

    @abstractmethod
    def motion(self, timeline: Timeline) -> Process:
        """The process without cash dividends. With them, its state must start with log returns."""

    @abstractmethod
    def total_variance(self, times: Floats) -> Floats:
        """About the variance of each log price, jumps apart, as [times, assets]."""

    @abstractmethod
    def with_vol_shift(self, asset: int, amount: float) -> Self:
        """The model with an asset's volatility raised. It defines vega."""

    def jumps(self) -> tuple[Jumps, ...]:
        """Each asset's jumps, or nothing for a model without."""
        return ()

    def log_moments(self, times: Floats, powers: Floats) -> Floats | None:
        """ln E[∏ (S / S₀)^power] as [times, rows of `powers`], if returns are independent."""
        return None

    def _lengths(self) -> dict[str, int]:
        names = ("spot", "dividend_yield", "correlation", *self.per_asset)
        return {n: len(v) for n in names if isinstance(v := getattr(self, n), tuple)}

    @property
    def assets(self) -> int:
        return next(iter(self._lengths().values()), 1)

    def _check(self) -> None:
        self._require("spot", lambda s: s > 0, "positive")
        self._require_one("rate", "rate_curve")
        if self.rate_curve:
            curves.check_times("rate_curve", self.rate_curve, (2,), "[time, zero rate] pairs")
        self._check_assets()
        if self.dividends:
            shape = "[time, cash] pairs, or rows of a time and each asset's cash"
            curves.check_times("dividends", self.dividends, (2, self.assets + 1), shape)
            if min(min(row[1:]) for row in self.dividends) < 0:
                raise InputError("dividends: the cash must be zero or more")

    def _check_assets(self) -> None:
        lengths, assets = self._lengths(), self.assets
        for name, length in lengths.items():
            if length > 1 and self.one_asset:
                raise InputError(f"{name}: {self.name} takes one asset, not {length}")
            if length > MAX_ASSETS:
                raise InputError(f"{name}: at most {MAX_ASSETS} assets fit, not {length}")
            if length != assets:
                first = next(iter(lengths))
                raise InputError(f"{name}: has {length} entries, but {first} has {assets}")
        if assets > 1 and self.correlation is None:
            raise InputError(f"correlation: is required for {assets} assets")
        if self.correlation is not None:
            correlation_matrix(self.correlation, assets)

    def for_assets(self, assets: int | None) -> Self:
        if assets and assets > 1 and not self._lengths():
            return self.replace(spot=(self.spot,) * assets)
        if self.assets == 1 and self.correlation is not None:
            raise unusable("correlation", "needs several assets, but spot has one")
        return self

    def each(self, field: str) -> Floats:
        """A field's value for each asset."""
        return np.full(self.assets, getattr(self, field), dtype=np.float64)

    def with_shift(self, field: str, asset: int, amount: float) -> Self:
        """The model with one asset's value of a field raised."""
        values = self.each(field)
        values[asset] += amount
        return self.replace(**{field: values if self.assets > 1 else values[0]})

    def with_rate_shift(self, amount: float) -> Self:
        if self.rate is not None:
            return self.replace(rate=self.rate + amount)
        return self.replace(rate_curve=curves.shifted(self.rate_curve or (), amount))

    def correlations(self) -> Floats:
        return correlation_matrix(self.correlation or 0.0, self.assets)

    def integrated_rate(self, times: Floats) -> Floats:
        if self.rate is not None:
            return self.rate * times
        return curves.integrated_rate(self.rate_curve or (), times)

    def discount(self, timeline: Timeline) -> Floats:
        """The value at the start of 1 paid at each point."""
        integral = self.integrated_rate(timeline.times)
        factors: Floats = np.exp(integral[0] - integral)
        return factors

    def log_growth(self, times: Floats) -> Floats:
        """ln(forward / spot) before cash dividends, as [times, assets]."""
        return self.integrated_rate(times)[:, None] - np.outer(times, self.each("dividend_yield"))

    def drops(self, horizon: float) -> Floats:
        times = np.array([row[0] for row in self.dividends or ()])
        # A contract that expires on an ex-date settles on the lower price.
        return times[times <= horizon * (1 + SAME_TIME)].clip(max=horizon * (1 - 100 * SAME_TIME))

    def cash(self, timeline: Timeline) -> Floats:
        """The dividends that open the step to each point, as [points, assets]."""
        cash = np.zeros((len(timeline.times), self.assets))
        for time, row in zip(self.drops(timeline.times[-1]), self.dividends or (), strict=False):
            cash[timeline.point_at(time) + 1] += row[1:]
        return cash

    def process(self, timeline: Timeline) -> Process:
        motion = self.motion(timeline)
        if self.dividends is None:
            return motion
        return Paying(motion, self.each("spot"), self.cash(timeline))

    def american_dates(self, horizon: float) -> int:
        # The error is linear in the spacing only once a step's drift is small beside its noise.
        end = np.array([horizon])
        variance, growth = self.total_variance(end)[0], self.log_growth(end)[0]
        moving = variance > 0
        drift = np.abs(growth[moving]) / np.sqrt(variance[moving])
        interest = self.integrated_rate(end)[0]
        carry = max(abs(interest), np.abs(interest - growth).max())
        return exercise_dates_for(max(min(drift.max(initial=0), 1e3) ** 2, 2 * carry))

    def doubts(self) -> tuple[str, ...]:
        """Flag rates and volatilities that look like percentages typed without the sign."""
        ceilings = {"rate": 1.0, "rate_curve": 1.0, "dividend_yield": 1.0}
        ceilings |= {"vol": 3.0, "vol_curve": 3.0, "long_vol": 3.0}
        return tuple(
            f"{name}: {largest:g} means {100 * largest:g}% a year; write {largest:g}% for less"
            for name, ceiling in ceilings.items()
            if (value := getattr(self, name, None)) is not None
            and (largest := _largest(value)) >= ceiling
        )


def exercise_dates_for(need: float) -> int:
    """64 dates for each unit of need, rounded up to a power of two, and 1,024 at most."""
    return 64 << math.ceil(math.log2(min(max(need, 1), 16)))


def _largest(value: Any) -> float:
    items = value if isinstance(value, tuple) else (value,)
    return float(max(abs(item[1] if isinstance(item, tuple) else item) for item in items))

"""The market fields that every model of asset prices shares."""

import math
from abc import abstractmethod
from collections.abc import Callable
from datetime import date
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.base.errors import InputError, unusable
from gpu_lsmc.base.fields import Matrix, Number, PerAsset, Word
from gpu_lsmc.base.limits import MAX_ASSETS
from gpu_lsmc.base.times import Schedule
from gpu_lsmc.models import curves
from gpu_lsmc.models.correlation import correlation_matrix
from gpu_lsmc.models.dividends import Paying
from gpu_lsmc.models.jump_laws import Jumps
from gpu_lsmc.models.model import Model
from gpu_lsmc.parts import Process
from gpu_lsmc.parts.timeline import SAME_TIME, Timeline

_LONGEST_WAIT = 2.0
"""Years for a dividend. A longer one may be days, or the cash in the time's place."""


class EquityModel(Model):
    per_asset: ClassVar[tuple[str, ...]] = ()
    """The model's own fields that may differ by asset."""
    one_asset: ClassVar[bool] = False

    spot: PerAsset = Field(description="Today's price of each asset.")
    rate: Number | None = Field(
        default=None, description="Risk-free rate a year, continuously compounded."
    )
    rate_curve: Schedule | None = Field(
        default=None, description="[time, zero rate] pairs, instead of rate."
    )
    dividend_yield: PerAsset = Field(
        default=0.0, description="Continuous yield of each asset, a year."
    )
    dividends: Schedule | None = Field(
        default=None, description="[years or ex-date, cash] pairs; the spot drops by the cash."
    )
    dividend_model: Annotated[Literal["spot", "escrowed"], Word] | None = Field(
        default=None,
        description="spot (default), or escrowed: vol is of the spot less the dividends.",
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

    def in_years(self, years_to: Callable[[date], float]) -> Self:
        changes: dict[str, Any] = {}
        for name in curves.SCHEDULES:
            if curves.is_dated(rows := getattr(self, name, ())):
                try:
                    changes[name] = curves.in_years(rows, years_to) or None
                except InputError:
                    raise InputError(f"{name}: has dates, so valuation_date is required") from None
                if name != "dividends" and not changes[name]:
                    raise InputError(f"{name}: has no date after the valuation date")
        return self.replace(**changes) if changes else self

    def check_simulated(self) -> None:
        if self.dividend_model == "escrowed" and self.dividends:
            raise InputError("dividend_model: escrowed needs engine=grid")
        for name in curves.SCHEDULES:
            if curves.is_dated(getattr(self, name, ())):
                raise InputError(f"{name}: has dates, which need an option with a valuation_date")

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

    def doubts_within(self, horizon: float, in_years: Self) -> tuple[str, ...]:
        rows = self.dividends or ()
        if curves.is_dated(rows):
            lapsed = "dividends: every ex-date is today or earlier, so none is priced"
            return () if in_years.dividends else (lapsed,)
        for (before, *_), (years, cash, *_) in pairwise([(0.0,), *rows]):
            swapped = not before and (0 < cash <= horizon or years > 1)
            if years > horizon * (1 + SAME_TIME) and (swapped or years - before > _LONGEST_WAIT):
                return (
                    f"dividends: {cash:g} in {years:g} years is after expiry, so not priced; "
                    'write [years, cash], ["92d", cash] or ["2027-03-19", cash]',
                )
        return ()


def exercise_dates_for(need: float) -> int:
    """64 dates for each unit of need, rounded up to a power of two, and 1,024 at most."""
    return 64 << math.ceil(math.log2(min(max(need, 1), 16)))


def _largest(value: Any) -> float:
    items = value if isinstance(value, tuple) else (value,)
    return float(max(abs(item[1] if isinstance(item, tuple) else item) for item in items))

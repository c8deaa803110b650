"""What the models with a volatility known in advance share."""

from typing import ClassVar, Self

import numpy as np
from pydantic import Field

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.base.fields import PerAsset
from gpu_lsmc.base.times import Schedule
from gpu_lsmc.models import curves
from gpu_lsmc.models.diffusion import Diffusion
from gpu_lsmc.models.equity import EquityModel
from gpu_lsmc.parts import Process
from gpu_lsmc.parts.timeline import Timeline


class KnownVolatility(EquityModel):
    per_asset: ClassVar[tuple[str, ...]] = ("vol",)

    vol: PerAsset | None = Field(default=None, description="Volatility of each asset, a year.")
    vol_curve: Schedule | None = Field(
        default=None, description="[time, implied vol] pairs for every asset, instead of vol."
    )

    def _check(self) -> None:
        self._require_one("vol", "vol_curve")
        self._require("vol", lambda v: v >= 0, "zero or more")
        if self.vol_curve:
            curves.check_vol_curve(self.vol_curve)
        super()._check()

    def clock(self, times: Floats) -> tuple[Floats, Floats]:
        """(vol, clock), such that each asset's total variance is its vol² times the clock."""
        if self.vol_curve is None:
            return self.each("vol"), times
        return np.ones(self.assets), curves.integrated_variance(self.vol_curve, times)

    def total_variance(self, times: Floats) -> Floats:
        vol, clock = self.clock(times)
        return np.outer(clock, vol**2)

    def with_vol_shift(self, asset: int, amount: float) -> Self:
        if self.vol_curve is None:
            return self.with_shift("vol", asset, amount)
        return self.replace(vol_curve=curves.shifted(self.vol_curve, amount))

    def motion(self, timeline: Timeline) -> Process:
        return Diffusion(self, timeline)

    def log_moments(self, times: Floats, powers: Floats) -> Floats | None:
        if self.dividends is not None:
            return None
        vol, clock = self.clock(times)
        loadings = powers * vol
        curvature = ((loadings @ self.correlations()) * loadings).sum(axis=1) - powers @ vol**2
        moments: Floats = self.log_growth(times) @ powers.T + np.outer(clock, curvature / 2)
        for law, power in zip(self.jumps(), powers.T, strict=False):
            if law.intensity:
                moments += np.outer(times, law.cumulant(power) - power * law.growth)
        return moments

"""The exponential Ornstein–Uhlenbeck model."""

from typing import ClassVar, Self

import numpy as np
from pydantic import Field

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.base.errors import unusable
from gpu_lsmc.base.fields import Number, PerAsset
from gpu_lsmc.models.equity import EquityModel, exercise_dates_for
from gpu_lsmc.models.gaussian import GaussianProcess
from gpu_lsmc.models.reversion import faded
from gpu_lsmc.parts.timeline import Timeline


class ExpOU(EquityModel):
    """dS = reversion (ln level − ln S) S dt + vol S dW. The rate only discounts."""

    name: ClassVar[str] = "exp_ou"
    per_asset: ClassVar[tuple[str, ...]] = ("vol", "level")
    unused: ClassVar[tuple[str, ...]] = ("dividend_yield", "dividends")

    vol: PerAsset = Field(description="Volatility of each asset, a year.")
    reversion: Number = Field(description="The speed of mean reversion, a year.")
    level: PerAsset = Field(description="The price to which exp_ou reverts.")

    def _check(self) -> None:
        self._require("vol", lambda v: v >= 0, "zero or more")
        self._require("reversion", lambda k: k >= 0, "zero or more")
        self._require("level", lambda s: s > 0, "positive")
        for field in self.unused:
            if np.any(getattr(self, field) or 0):
                raise unusable(field, "has no meaning with model=exp_ou, which sets its own drift")
        super()._check()

    def total_variance(self, times: Floats) -> Floats:
        return np.outer(faded(2 * self.reversion, times), self.each("vol") ** 2)

    def with_vol_shift(self, asset: int, amount: float) -> Self:
        return self.with_shift("vol", asset, amount)

    def _pull(self) -> Floats:
        """Today's drift of each log price."""
        distance = np.log(self.each("level") / self.each("spot"))
        return self.reversion * distance - self.each("vol") ** 2 / 2

    def drift(self, step: float) -> float:
        """The first asset's mean return over a short first step."""
        return float(step * self.reversion * np.log(self.each("level") / self.each("spot"))[0])

    def motion(self, timeline: Timeline) -> GaussianProcess:
        elapsed = timeline.times - timeline.times[0]
        return GaussianProcess(
            spot=self.each("spot"),
            mean=np.outer(faded(self.reversion, elapsed), self._pull()),
            vol=self.each("vol"),
            clock=faded(2 * self.reversion, elapsed),
            decay=np.exp(-self.reversion * timeline.lengths),
            correlation=self.correlations(),
            reverts=True,
        )

    def american_dates(self, horizon: float) -> int:
        drift = np.abs(self._pull()) / self.each("vol").clip(1e-3)
        need = horizon * max(min(drift.max(), 1e3) ** 2, self.reversion)
        return max(exercise_dates_for(need), super().american_dates(horizon))

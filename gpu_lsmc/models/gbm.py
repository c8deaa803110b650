"""Correlated geometric Brownian motion."""

import math
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from gpu_lsmc.arrays import Floats
from gpu_lsmc.fields import PerAsset
from gpu_lsmc.models.equity import EquityModel
from gpu_lsmc.models.gaussian import GaussianProcess


class GBM(EquityModel):
    """dS = (rate − dividend_yield) S dt + vol S dW, for one asset or many."""

    name: ClassVar[str] = "gbm"

    vol: PerAsset = Field(description="Volatility of each asset, a year.")

    def _per_asset_fields(self) -> dict[str, Any]:
        return super()._per_asset_fields() | {"vol": self.vol}

    def _check(self) -> None:
        self._require("vol", lambda v: v >= 0, "zero or more")
        super()._check()

    def process(self, times: Floats) -> GaussianProcess:
        variance = np.outer(times, self.each("vol") ** 2)
        return GaussianProcess(
            spot=self.each("spot"),
            mean=self.log_growth(times) - variance / 2,
            deviation=np.sqrt(variance),
            link=np.sqrt(np.append(0.0, times[:-1] / times[1:])),
            correlation=self.correlations(),
        )

    def american_dates(self, horizon: float) -> int:
        # The error is linear in the spacing only once a step's drift is small beside its noise.
        vol, yields = self.each("vol"), self.each("dividend_yield")
        drift = np.abs(self.rate - yields)[vol > 0] / vol[vol > 0]
        carry = max(abs(self.rate), np.abs(yields).max())
        need = horizon * max(min(drift.max(initial=0), 1e3) ** 2, 2 * carry)
        return 64 << math.ceil(math.log2(min(max(need, 1), 16)))

"""The market fields that every model of asset prices shares."""

from typing import Any, Self

import numpy as np
from pydantic import Field

from gpu_lsmc.arrays import Floats
from gpu_lsmc.errors import InputError, unusable
from gpu_lsmc.fields import Matrix, Number, PerAsset
from gpu_lsmc.limits import MAX_ASSETS
from gpu_lsmc.models.correlation import correlation_matrix
from gpu_lsmc.models.model import Model


class EquityModel(Model):
    spot: PerAsset = Field(description="Today's price of each asset.")
    rate: Number = Field(description="Risk-free rate a year, continuously compounded.")
    dividend_yield: PerAsset = Field(
        default=0.0, description="Continuous yield of each asset, a year."
    )
    correlation: Matrix | None = Field(
        default=None, description="One number for every pair of assets, or a matrix."
    )

    def _per_asset_fields(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("spot", "dividend_yield", "correlation")}

    def _lengths(self) -> dict[str, int]:
        return {n: len(v) for n, v in self._per_asset_fields().items() if isinstance(v, tuple)}

    @property
    def assets(self) -> int:
        return next(iter(self._lengths().values()), 1)

    def _check(self) -> None:
        self._require("spot", lambda s: s > 0, "positive")
        lengths, assets = self._lengths(), self.assets
        for name, length in lengths.items():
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

    def correlations(self) -> Floats:
        return correlation_matrix(self.correlation or 0.0, self.assets)

    def discount(self, times: Floats) -> Floats:
        factors: Floats = np.exp(-self.rate * times)
        return factors

    def log_growth(self, times: Floats) -> Floats:
        """ln(forward / spot), as [times, assets]."""
        return np.outer(times, self.rate - self.each("dividend_yield"))

    def doubts(self) -> tuple[str, ...]:
        """Flag rates and volatilities that look like percentages typed without the sign."""
        ceilings = {"rate": 1.0, "dividend_yield": 1.0, "vol": 3.0}
        return tuple(
            f"{name}: {largest:g} means {100 * largest:g}% a year; write {largest:g}% for less"
            for name, ceiling in ceilings.items()
            if (value := getattr(self, name, None)) is not None
            and (largest := max(map(abs, value if isinstance(value, tuple) else (value,))))
            >= ceiling
        )

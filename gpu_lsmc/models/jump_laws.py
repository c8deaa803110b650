"""Compound Poisson jumps J in a log price."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from gpu_lsmc.base.arrays import Floats, Integers


@dataclass(frozen=True)
class Jumps(ABC):
    intensity: float

    @abstractmethod
    def moments(self) -> tuple[float, float]:
        """E[J] and E[J²] for one jump."""

    @abstractmethod
    def size(self, u: Floats, v: Floats) -> Floats:
        """One jump from two uniforms, as models/jumps.h draws it."""

    @abstractmethod
    def packed(self) -> tuple[float, float, float]:
        """The law's numbers, as models/jumps.h reads them."""

    @abstractmethod
    def transform(self, power: NDArray[Any]) -> NDArray[Any]:
        """E[exp(power · J)] for one jump; infinite where it does not exist."""

    @abstractmethod
    def shortfall(self, level: Floats) -> Floats:
        """E[max(level − J, 0)] for one jump."""

    @abstractmethod
    def tilted(self, power: float = 1.0) -> Self:
        """The jumps when this power of the asset is the numeraire."""

    @abstractmethod
    def draw(self, counts: Integers, generator: np.random.Generator) -> Floats:
        """The sum of so many jumps."""

    def cumulant(self, power: NDArray[Any]) -> NDArray[Any]:
        """ln E[exp(power · the sum of a year's jumps)]."""
        return np.asarray(self.intensity * (self.transform(power) - 1))

    @property
    def growth(self) -> float:
        """The yearly growth that jumps add to the price, which the drift must take back."""
        return float(self.cumulant(np.ones(1))[0])


@dataclass(frozen=True)
class NormalJumps(Jumps):
    """Merton (1976)."""

    mean: float
    vol: float

    def moments(self) -> tuple[float, float]:
        return self.mean, self.mean**2 + self.vol**2

    def size(self, u: Floats, v: Floats) -> Floats:
        sizes: Floats = self.mean + self.vol * np.sqrt(-2 * np.log(u)) * np.cos(2 * np.pi * v)
        return sizes

    def packed(self) -> tuple[float, float, float]:
        return self.mean, self.vol, 0.0

    def transform(self, power: NDArray[Any]) -> NDArray[Any]:
        return np.asarray(np.exp(power * self.mean + (power * self.vol) ** 2 / 2))

    def shortfall(self, level: Floats) -> Floats:
        from scipy.special import ndtr  # Slow to import, and simulation has no need of it.

        from gpu_lsmc.models.black import density

        gap: Floats = level - self.mean
        if self.vol == 0:
            return np.maximum(gap, 0)
        value: Floats = gap * ndtr(gap / self.vol) + self.vol * density(gap / self.vol)
        return value

    def tilted(self, power: float = 1.0) -> Self:
        intensity = self.intensity + float(self.cumulant(np.full(1, power))[0])
        return type(self)(intensity, self.mean + power * self.vol**2, self.vol)

    def draw(self, counts: Integers, generator: np.random.Generator) -> Floats:
        return generator.normal(counts * self.mean, np.sqrt(counts) * self.vol)


@dataclass(frozen=True)
class TwoSidedJumps(Jumps):
    """Kou (2002): exponential upward and downward."""

    up_probability: float
    up_rate: float
    down_rate: float

    def moments(self) -> tuple[float, float]:
        up, down = self.up_probability / self.up_rate, (1 - self.up_probability) / self.down_rate
        return up - down, 2 * (up / self.up_rate + down / self.down_rate)

    def size(self, u: Floats, v: Floats) -> Floats:
        sizes: Floats = np.log(u) / np.where(v < self.up_probability, -self.up_rate, self.down_rate)
        return sizes

    def packed(self) -> tuple[float, float, float]:
        return self.up_probability, 1 / self.up_rate, 1 / self.down_rate

    def transform(self, power: NDArray[Any]) -> NDArray[Any]:
        value = np.zeros(power.shape)
        for share, scaled in (
            (self.up_probability, power / self.up_rate),
            (1 - self.up_probability, -power / self.down_rate),
        ):
            if share:
                with np.errstate(divide="ignore"):
                    value = value + np.where(scaled.real < 1, share / (1 - scaled), np.inf)
        return value

    def shortfall(self, level: Floats) -> Floats:
        above, below = np.maximum(level, 0), np.minimum(level, 0)
        up = above + np.expm1(-self.up_rate * above) / self.up_rate
        down = above + np.exp(self.down_rate * below) / self.down_rate
        mixed: Floats = self.up_probability * up + (1 - self.up_probability) * down
        return mixed

    def tilted(self, power: float = 1.0) -> Self:
        up_rate = self.up_rate - power if self.up_probability else self.up_rate
        up = self.up_probability * self.up_rate / up_rate
        down = (1 - self.up_probability) * self.down_rate / (self.down_rate + power)
        both = up + down
        return type(self)(self.intensity * both, up / both, up_rate, self.down_rate + power)

    def draw(self, counts: Integers, generator: np.random.Generator) -> Floats:
        ups = generator.binomial(counts, self.up_probability)
        rises = generator.gamma(ups, 1 / self.up_rate)
        return rises - generator.gamma(counts - ups, 1 / self.down_rate)

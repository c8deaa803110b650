"""The numbers that a contract's replications return, by name and with their standard errors."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.base.errors import InputError, PricingError
from gpu_lsmc.contracts.formula import UNDEFINED
from gpu_lsmc.simulation.plan import Shape

_REPLICATIONS_FOR_SPREAD = 10
"""From this many replications, their spread gives the standard error, the fits' noise included."""


@dataclass(frozen=True)
class Estimate:
    values: Floats
    """One for each replication."""
    variances: Floats | None
    """Of each value, from its own paths; None where only the values' spread can be trusted."""

    @cached_property
    def mean(self) -> float:
        return float(self.values.mean())

    @cached_property
    def stderr(self) -> float:
        variance = self.values.var(ddof=1) if self.variances is None else self.variances.mean()
        return math.sqrt(max(variance, 0) / len(self.values))

    def times(self, factor: float) -> Self:
        variances = None if self.variances is None else self.variances * factor**2
        return type(self)(self.values * factor, variances)

    def plus(self, other: Self) -> Self:
        """The sum with an estimate from independent paths."""
        if self.variances is None or other.variances is None:
            return type(self)(self.values + other.values, None)
        return type(self)(self.values + other.values, self.variances + other.variances)

    def columns(self, name: str) -> dict[str, float]:
        return {name: self.mean, f"{name}_stderr": self.stderr}


@dataclass(frozen=True)
class Estimates:
    shape: Shape
    rows: Floats
    """[replications, what `Run.fetch` returns]."""
    dependent_paths: bool = False
    """Whether the paths' spread says nothing of the standard error."""

    def __getitem__(self, name: str) -> Floats:
        """[replications, its length]."""
        return self.rows[:, self.shape.results[name]]

    def check(self) -> None:
        if self["undefined_payoff"].any():
            field = "script or payoff" if self.shape.structure.motion == "fresh" else "payoff"
            raise InputError(f"{field}: {UNDEFINED}")
        if self["overflow"].any() or not np.isfinite(self.rows).all():
            precision = self.shape.structure.precision
            raise PricingError(f"precision: the simulation overflowed {precision}")

    def of(self, name: str, control: float = 0.0, entry: int = 0) -> Estimate:
        """`control` is the mean of the control that its cash flows are net of."""
        means, variances = self[name][:, 2 * entry : 2 * entry + 2].T
        values = means + control * self["control_coefficient"][:, 0]
        spread = len(values) >= (2 if self.dependent_paths else _REPLICATIONS_FOR_SPREAD)
        return Estimate(values, None if spread else variances)

    def price(self, control: float) -> Estimate:
        """The first estimate of all, once they are found sound."""
        self.check()
        return self.of(self.shape.estimates[0], control)

    def columns(self, name: str) -> dict[str, float]:
        return self.of(name).columns(name)

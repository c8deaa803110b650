"""The numbers that a contract's replications return, by name and with their standard errors."""

import math
from dataclasses import dataclass
from typing import Self

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.simulation.plan import REPORT, SUMMARY, Shape

_REPLICATIONS_FOR_SPREAD = 10
"""From this many replications, their spread gives the standard error, the fits' noise included."""


@dataclass(frozen=True)
class Estimate:
    values: Floats
    """One for each replication."""
    variances: Floats | None
    """Of each value, from its own paths; None where only the values' spread can be trusted."""

    @property
    def mean(self) -> float:
        return float(self.values.mean())

    @property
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

    def summary(self, name: str) -> Floats:
        return self.rows[:, SUMMARY.index(name)]

    def tally(self, name: str, control: float = 0.0) -> Estimate:
        """`control` is the mean of the control that the tally's cash flows are net of."""
        shape, column = self.shape, len(SUMMARY) + 2 * self.shape.tallies.index(name)
        values = self.rows[:, column] + control * self.summary("control_coefficient")
        dependent = shape.structure.sampler != "pseudo" or shape.estimator == "value_iteration"
        if len(values) >= (2 if dependent else _REPLICATIONS_FOR_SPREAD):
            return Estimate(values, None)
        return Estimate(values, self.rows[:, column + 1] / shape.draws_in(name))

    def report(self) -> dict[str, Floats]:
        """The first replication's numbers for each date."""
        table = self.rows[0, self.shape.report_at :].reshape(-1, len(REPORT))
        return dict(zip(REPORT, table.T, strict=True))

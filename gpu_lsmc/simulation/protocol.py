"""What the induction asks of a backend. Every operation acts on a whole batch."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.simulation.plan import Member, Plan, Shape

Decision = Literal["fitted", "leave_one_out", "value"]
"""Exercise against the fit; against the fit without the path; or take the fit as the value."""


class Sweep(NamedTuple):
    """One pass over the paths: decide at one date, step back, and sum the next regression."""

    decide: int | None
    """The date whose fitted rule to apply first."""
    date: int | None
    """The date to step back to: the last date, or the grid's next before where the paths stand."""
    accumulate: bool
    stream: int
    grid: int
    """0 for every date, and 1 for every second. Each grid has its own rule."""
    decision: Decision


class Rule(NamedTuple):
    """A fitted exercise rule, on every date."""

    coefficients: Floats
    """[dates, regressors]."""
    scaling: Floats
    """[dates, features, (centre, 1 / spread)]."""
    reach: Floats
    """[dates, (lowest, highest)] of the first asset's price, among the regressed pilot paths."""
    control_coefficient: float

    def spots(self, date: int, count: int) -> Floats:
        """Evenly spaced over a date's reach."""
        lowest, highest = self.reach[date]
        return np.linspace(float(lowest), float(highest), count)


class Run(Protocol):
    """The fits, and what goes with them, act at the date last swept."""

    def survey(self) -> None:
        """From pilot paths, find each date's feature scales and the control's coefficient."""

    def sweep(self, sweep: Sweep) -> None: ...

    def solve(self) -> None:
        """Solve the normal equations that the sweep summed, with any ridge or LASSO penalty."""

    def constrain(self) -> None:
        """Make the fit convex in the price, with a slope that the payoff allows."""

    def project(self) -> None:
        """Turn a fit on the later date's martingales into its expectation at this date."""

    def fit_variance(self) -> None:
        """Regress the squared residuals, or their logarithms."""

    def fit_weighted(self, last: bool) -> None:
        """Refit with the reciprocal variances as weights. Once IRLS settles, both do nothing."""

    def locate(self) -> None:
        """Find the exercise boundary, for the earlier date's analytic weights."""

    def test(self, weighted: bool) -> None:
        """Report the three tests of the residuals for unequal variance."""

    def inspect(self) -> None:
        """Report the fit's paths, conditioning and leverage, and what it exercises."""

    def follow(self, variant: int, judge: int, grid: int) -> None:
        """Give each path the cash flow of a fresh one in a variant market, which follows the rule
        as it reads with the payoff and control of the variant `judge`."""

    def census(self) -> None:
        """Report how many of the paths that last followed the rule stopped at each date."""

    def duality_gap(self) -> None:
        """Tally how far Andersen and Broadie's upper bound lies above the rule's value."""

    def bank(self, total: int, weight: float, add: bool) -> None:
        """Put the cash flows, averaged over antithetic pairs and weighted, in each draw's total."""

    def tally(self, name: str, weights: tuple[float, float, float]) -> None:
        """Keep the mean and variance of a weighted sum of the totals."""

    def fetch(self) -> Floats:
        """For each member, as plan.py lists them: the summary, the tallies and any report."""

    def export(self) -> Rule:
        """The only member's rule."""

    def adopt(self, rule: Rule) -> None:
        """Give the only member a rule, in place of the survey and the fits."""

    def supply(self, date: int, columns: Sequence[Any]) -> None:
        """Give the only member's paths their state at a date: an array of paths for each number."""

    def reveal(self, columns: int) -> Any:
        """[columns, paths] of the only member's spots and then factors."""


class Backend(Protocol):
    name: str
    batch_paths: int
    """How many paths in all make a batch worth launching."""
    arrays: Any
    """The module whose arrays it takes and gives: numpy or cupy."""

    def describe(self) -> dict[str, str]: ...

    def free_memory(self) -> int: ...

    def member_bytes(self, plan: Plan, shape: Shape) -> int: ...

    def start(self, members: Sequence[Member], shape: Shape) -> AbstractContextManager[Run]:
        """Allocate a batch of one shape. Raises `MemoryError` if it doesn't fit after all."""

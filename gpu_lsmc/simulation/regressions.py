"""The kinds of regression, and their diagnostics, as stages of a plan."""

from dataclasses import dataclass, field
from typing import ClassVar, Protocol

from gpu_lsmc.parts import Numbers
from gpu_lsmc.simulation.basis import Basis
from gpu_lsmc.simulation.stages import Decision, Stage

HOLD = 1e30
"""The continuation value at a date with too few paths to fit, which nothing beats."""

VARIANCE_FLOOR = 0.05
"""No path's variance counts as less than this share of a typical one: a fitted one can be
negative, and an analytic one vanishes."""

LOG_VARIANCE_LIMIT = 5.0
"""A fitted log variance stays within this of the mean."""

RESIDUAL_FLOOR = 1e-10
"""Under a logarithm, no squared residual is less than this share of the mean squared target."""

PROBES = 126
"""How many prices, across those that the pilot paths reach, a one-asset rule is tried at."""


class RegressionOperations(Protocol):
    """Both act at the date where the paths stand."""

    def fit(self) -> None:
        """Fit the continuation value, with equal weights."""

    def reweigh(self) -> None:
        """Fit it again with the kind's own weights, if it has any."""


@dataclass(frozen=True, kw_only=True)
class Regression(Stage[RegressionOperations]):
    """Ordinary least squares, or with a penalty ridge regression."""

    penalty: float = 0.0
    solver: str = "auto"
    numbers: Numbers = field(default_factory=Numbers, compare=False)
    """What the kind knows of the contract, which differs between the members of a batch."""

    weighted: ClassVar[bool] = False
    constrained: ClassVar[bool] = False
    later: ClassVar[bool] = False

    def results(self, dates: int) -> dict[str, int]:
        """The paths in all regressions, and in those too small for the basis."""
        return {"regressed": 1, "sparse": 1}


class Lasso(Regression):
    """The penalty is on the coefficients' absolute values."""


class Constrained(Regression):
    """Convex in the price, with a slope that the payoff allows."""

    constrained = True


@dataclass(frozen=True, kw_only=True)
class FittedWeights(Regression):
    """Weights from a regression of the squared residuals, or of their logarithms."""

    author: str
    """greene, park or harvey."""
    rounds: int = 1
    tolerance: float = 0.0
    """If positive, the rounds stop once the fit moves less than this."""

    weighted = True

    def variance_regressors(self, basis: Basis) -> int:
        """Greene's are the basis's terms up to the squares, and Harvey's the linear ones."""
        if self.author == "park":
            return park_regressors(basis)
        return basis.count_to(2 if self.author == "greene" else 1)

    def results(self, dates: int) -> dict[str, int]:
        """With how many fits had not settled in the last round."""
        return super().results(dates) | {"unsettled": 1}


class AnalyticWeights(Regression):
    """Paletta's, from the later date's exercise boundary."""

    weighted = True


@dataclass(frozen=True, kw_only=True)
class Later(Regression):
    """A fit on the later date's martingales, turned into its expectation at this one."""

    fit: Regression

    later = True


def park_regressors(basis: Basis) -> int:
    """A constant, and the logarithm of each feature of the state."""
    return 1 + sum(not feature.derived for feature in basis.features)


def residual_tests(basis: Basis) -> dict[str, int]:
    """The tests for unequal variance, with the regressors of each one's auxiliary regression."""
    return {"park": park_regressors(basis), "white": 3, "breusch_pagan": len(basis.terms)}


class DiagnosticOperations(Protocol):
    def inspect(self, decision: Decision) -> None:
        """Describe the fit that was just made, and what it exercises."""

    def test(self, weighted: bool) -> None:
        """Test its residuals."""


class Diagnostics(Stage[DiagnosticOperations]):
    """Its results have an entry for each date. A test's is its auxiliary regression's R²."""

    FIT = ("sample_size", "in_the_money", "exercised", "largest_leverage", "condition")
    TESTS = ("park", "white", "breusch_pagan")

    def results(self, dates: int) -> dict[str, int]:
        weighted = (f"weighted_{test}" for test in self.TESTS)
        return dict.fromkeys((*self.FIT, *self.TESTS, *weighted), dates)

"""The settings of a least-squares Monte Carlo run."""

from collections.abc import Sequence
from typing import Annotated, Literal

from pydantic import Field

from gpu_lsmc.fields import Flag, Whole, Word
from gpu_lsmc.limits import MAX_DEGREE, MAX_PATHS, MAX_REPLICATIONS
from gpu_lsmc.request import Engine, Outcome, Progress, Request

DEFAULT_PATHS = 2**18

Family = Literal["auto", "monomial", "laguerre", "hermite", "legendre", "chebyshev"]
Regression = Literal["ols", "wls"]
Estimator = Literal["loo", "in_sample", "two_pass"]


class LSMC(Engine):
    """Least-squares Monte Carlo. docs/methods.md explains each choice."""

    paths: Whole | None = Field(
        default=None,
        description=f"Paths in each replication, partners included; default {DEFAULT_PATHS}.",
    )
    seed: Whole = Field(
        default=0, description="The same seed gives the same price on every backend."
    )
    replications: Whole | None = Field(
        default=None, description="Independent runs to average; default 1."
    )
    basis: Annotated[Family, Word] = Field(
        default="auto", description="auto, monomial, laguerre, hermite, legendre or chebyshev."
    )
    degree: Whole | None = Field(
        default=None,
        description=f"The basis's total degree, 0 to {MAX_DEGREE}; 3 for a named family.",
    )
    payoff_regressor: Flag = Field(default=False, description="Add the payoff to the basis.")
    regress_on: Annotated[Literal["auto", "in_the_money", "all"], Word] = Field(
        default="auto", description="The paths in each regression: auto, in_the_money or all."
    )
    regression: Annotated[Regression, Word] = Field(default="ols", description="ols or wls.")
    estimator: Annotated[Estimator, Word] = Field(
        default="loo", description="loo, in_sample or two_pass."
    )
    antithetic: Flag = Field(default=True, description="Pair each path with its mirror image.")
    control: Annotated[Literal["auto", "none"], Word] = Field(
        default="auto", description="The control variate: auto or none."
    )
    precision: Annotated[Literal["float64", "float32"], Word] = Field(
        default="float64",
        description="Path arithmetic: float64 or float32. Solves are always float64.",
    )
    backend: Annotated[Literal["auto", "cuda", "cpu", "numpy"], Word] = Field(
        default="auto", description="auto, cuda, cpu or numpy."
    )

    def _check(self) -> None:
        least = 4 if self.antithetic else 2  # A standard error needs two independent draws.
        self._require("paths", lambda n: least <= n <= MAX_PATHS, f"{least} to {MAX_PATHS:,}")
        self._require("seed", lambda n: 0 <= n < 2**64, "0 to 2^64 − 1")
        self._require("degree", lambda n: 0 <= n <= MAX_DEGREE, f"0 to {MAX_DEGREE}")
        self._require(
            "replications", lambda n: 1 <= n <= MAX_REPLICATIONS, f"1 to {MAX_REPLICATIONS:,}"
        )

    @classmethod
    def price_all(cls, requests: Sequence[Request], progress: Progress) -> list[Outcome]:
        from gpu_lsmc.lsmc.engine import price_all

        return price_all(requests, progress)

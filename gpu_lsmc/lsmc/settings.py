"""The settings of a least-squares Monte Carlo run."""

from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, Field

from gpu_lsmc.backends import BackendName
from gpu_lsmc.base.errors import InputError, unusable
from gpu_lsmc.base.fields import Flag, Number, Whole, Word
from gpu_lsmc.base.limits import MAX_DATES, MAX_DEGREE, MAX_PATHS, MAX_REPLICATIONS
from gpu_lsmc.contracts.request import Engine
from gpu_lsmc.lsmc.sensitivities import parse_names

DEFAULT_PATHS = 2**18
"""Where a run is not sized to its contract."""
POLYNOMIAL: dict[str, Any] = {"basis": "polynomial", "side_runs": False}
"""The fields for the induction alone, with nothing learned before it or measured after."""
_SPLIT = 16
"""Into how many replications the paths are split, if a standard error needs some."""

_GREEKS = ("greeks", "sensitivities")
_EXTRAS = (
    "upper_bound",
    "outer_paths",
    "inner_paths",
    "look_ahead_bias",
    "diagnostics",
    "cash_flows",
)
_BARRED_FROM_SURFACES = {
    "estimator": ("regress_later", "value_iteration"),
    "regression": ("icls", "wls_analytic"),
    "control": ("pellizzari",),
    "european_last_step": (True,),
}

Family = Literal[
    "auto", "local", "polynomial", "monomial", "laguerre", "hermite", "legendre", "chebyshev"
]
Regression = Literal[
    "ols",
    "wls",
    "wls_park",
    "wls_harvey",
    "wls_analytic",
    "irls_park",
    "irls_harvey",
    "icls",
    "ridge",
    "lasso",
]
Estimator = Literal["loo", "in_sample", "two_pass", "regress_later", "value_iteration"]
Sampler = Literal["pseudo", "moment_matching", "sobol"]
Solver = Literal["auto", "cusolver", "fused"]


class Settings(Engine):
    """The fields of `LSMC`, and the checks that need no contract."""

    paths: Whole | None = Field(
        default=None,
        description="Paths in each replication, partners included; by default sized to fit.",
    )
    tolerance: Number | None = Field(
        default=None, description="The standard error to reach, instead of paths."
    )
    max_paths: Whole = Field(default=2**27, description="The most paths, in all, for tolerance.")
    seed: Whole = Field(
        default=0, description="The same seed gives the same price on every backend."
    )
    replications: Whole | None = Field(
        default=None, description="Independent runs to average; default 1."
    )
    basis: Annotated[Family, Word] = Field(
        default="auto", description=", ".join(get_args(Family)) + "."
    )
    degree: Whole | None = Field(
        default=None,
        description=f"The basis's total degree, 0 to {MAX_DEGREE}; 3 for a named family.",
    )
    factor_degree: Whole | None = Field(
        default=None, description="The total degree up to which volatility enters the basis."
    )
    payoff_regressor: Flag = Field(default=False, description="Add the payoff to the basis.")
    regress_on: Annotated[Literal["auto", "in_the_money", "all"], Word] = Field(
        default="auto", description="The paths in each regression: auto, in_the_money or all."
    )
    regression: Annotated[Regression, Word] = Field(
        default="ols", description=", ".join(get_args(Regression)) + "."
    )
    penalty: Number | None = Field(default=None, description="The strength of ridge or lasso.")
    irls_tolerance: Number = Field(
        default=1e-3, description="IRLS stops once the fit moves less than this, relatively."
    )
    irls_iterations: Whole = Field(default=20, description="The most weighted fits at a date.")
    estimator: Annotated[Estimator, Word] = Field(
        default="loo", description=", ".join(get_args(Estimator)) + "."
    )
    european_last_step: Flag = Field(
        default=False, description="Use the exact European value over the last step."
    )
    antithetic: Flag = Field(default=True, description="Pair each path with its mirror image.")
    control: Annotated[Literal["auto", "none", "pellizzari"], Word] = Field(
        default="auto", description="The control variate: auto, none or pellizzari."
    )
    sampler: Annotated[Sampler, Word] = Field(
        default="pseudo", description=", ".join(get_args(Sampler)) + "."
    )
    steps_per_year: Number | None = Field(
        default=None, description="The least simulation steps a year, where steps are not exact."
    )
    american_dates: Whole | None = Field(
        default=None, description="The even number of dates that stand for continuous exercise."
    )
    side_runs: Flag = Field(
        default=True, description="Measure the uncertainty beyond noise, by smaller runs."
    )
    precision: Annotated[Literal["float64", "float32"], Word] = Field(
        default="float64",
        description="Path arithmetic: float64 or float32. Solves are always float64.",
    )
    backend: BackendName = Field(default="auto", description="auto, cuda, cpu or numpy.")
    memory: Number | None = Field(
        default=None,
        description="A budget in GB. It changes the time, and not the price unless it warns.",
    )
    solver: Annotated[Solver, Word] = Field(
        default="auto", description="What solves each regression on cuda: auto, cusolver or fused."
    )
    greeks: Flag = Field(default=False, description="Also give delta, gamma, vega, rho and theta.")
    sensitivities: Annotated[str, BeforeValidator(parse_names)] | None = Field(
        default=None, description="With the Greeks: cross_gamma, any of the model's fields, or all."
    )
    upper_bound: Flag = Field(
        default=False, description="Also give a lower and an upper bound, and a 95% interval."
    )
    outer_paths: Whole = Field(default=1024, description="The upper bound's own paths.")
    inner_paths: Whole = Field(
        default=1024, description="The paths that branch from each of those, at each date."
    )
    look_ahead_bias: Flag = Field(
        default=False, description="Also give the in-sample less the leave-one-out price."
    )
    diagnostics: Flag = Field(default=False, description="Also describe each date's regression.")
    cash_flows: Flag = Field(
        default=False, description="Also give the expected cash flows, and each ending's chance."
    )

    def _check(self) -> None:
        least = 4 if self.antithetic else 2  # A standard error needs two independent draws.
        self._require("paths", lambda n: least <= n <= MAX_PATHS, f"{least} to {MAX_PATHS:,}")
        self._require("max_paths", lambda n: 1024 <= n <= 2**38, "1,024 to 2^38")
        self._require("seed", lambda n: 0 <= n < 2**64, "0 to 2^64 − 1")
        for field in ("degree", "factor_degree"):
            self._require(field, lambda n: 0 <= n <= MAX_DEGREE, f"0 to {MAX_DEGREE}")
        self._require(
            "replications", lambda n: 1 <= n <= MAX_REPLICATIONS, f"1 to {MAX_REPLICATIONS:,}"
        )
        for field in ("tolerance", "irls_tolerance", "steps_per_year", "memory"):
            self._require(field, lambda x: x > 0, "positive")
        self._require(
            "american_dates",
            lambda n: 2 <= n <= MAX_DATES and n % 2 == 0,
            f"even, and 2 to {MAX_DATES:,}",
        )
        self._require("penalty", lambda x: x >= 0, "zero or more")
        self._require("irls_iterations", lambda n: 1 <= n <= 1000, "1 to 1,000")
        for field in ("outer_paths", "inner_paths"):
            self._require(field, lambda n: 2 <= n <= 2**16, "2 to 65,536")
        if self.paths is not None and self.tolerance is not None:
            raise unusable("paths", "give either paths or tolerance", "tolerance")
        if self.dependent_paths and self.replications == 1:
            field = self.dependent_paths
            raise InputError(
                f"replications: {field}={getattr(self, field)} takes its standard error from "
                "independent replications, and needs at least 2"
            )
        _check_combinations(self)

    @property
    def dependent_paths(self) -> str | None:
        """The field, if any, under which the paths' spread says nothing of the standard error."""
        if self.sampler != "pseudo":
            return "sampler"
        return "estimator" if self.estimator == "value_iteration" else None

    @property
    def bars_surfaces(self) -> str | None:
        """The field, if any, that needs the regression to hold the whole continuation value."""
        barred = _BARRED_FROM_SURFACES.items()
        return next((field for field, words in barred if getattr(self, field) in words), None)

    @property
    def with_greeks(self) -> bool:
        return self.greeks or bool(self.sensitivities)

    def _without(self, *names: str) -> Self:
        return self.replace(**{name: type(self).model_fields[name].default for name in names})

    def for_price_alone(self) -> Self:
        return self._without(*_GREEKS, *_EXTRAS)

    def for_price_and_greeks(self) -> Self:
        return self._without(*_EXTRAS)

    def chosen(self) -> list[str]:
        """The fields that are not at their defaults."""
        fields = type(self).model_fields
        return [name for name, value in vars(self).items() if value != fields[name].default]

    @property
    def sides(self) -> int:
        """2 with antithetic paths, else 1. A draw is one path on each side."""
        return 2 if self.antithetic else 1

    @property
    def draws(self) -> int:
        return -(-(self.paths or DEFAULT_PATHS) // self.sides)

    def sizes(self) -> tuple[int, int]:
        """The draws in each replication, and the replications."""
        if self.replications is None and self.dependent_paths:
            return max(-(-self.draws // _SPLIT), 2), _SPLIT
        return self.draws, self.replications or 1


def _setting(method: Settings, field: str) -> str:
    return f"{field}={str(getattr(method, field)).lower()}"


def _clash(method: Settings, field: str, rival: str, reason: str) -> Exception:
    message = f"{getattr(method, field)} has no meaning with {_setting(method, rival)}, {reason}"
    return unusable(field, message[0].lower() + message[1:], rival)


def _check_combinations(method: Settings) -> None:
    iterated, chosen = method.regression.startswith("irls"), method.chosen()
    for field, used, user in (
        ("penalty", method.regression in ("ridge", "lasso"), "regression=ridge or lasso"),
        ("irls_tolerance", iterated, "regression=irls_park or irls_harvey"),
        ("irls_iterations", iterated, "regression=irls_park or irls_harvey"),
        ("max_paths", method.tolerance is not None, "tolerance"),
        ("outer_paths", method.upper_bound, "upper_bound"),
        ("inner_paths", method.upper_bound, "upper_bound"),
    ):
        if field in chosen and not used:
            raise unusable(field, f"has no meaning without {user}")
    if method.look_ahead_bias and method.estimator not in ("loo", "in_sample"):
        raise _clash(method, "look_ahead_bias", "estimator", "being in_sample less loo")
    if method.estimator == "value_iteration" and method.regress_on == "in_the_money":
        raise _clash(method, "regress_on", "estimator", "which values every path by the fit")
    if method.basis == "local" and (barred := method.bars_surfaces):
        raise _clash(method, barred, "basis", "which regresses only what its surfaces miss")
    if method.estimator == "regress_later":
        for field, allowed, reason in (
            ("basis", ("auto", "monomial", "hermite"), "which needs powers or Hermite martingales"),
            ("regression", ("ols", "ridge", "lasso"), "whose residuals belong to the later date"),
            ("payoff_regressor", (False,), "as the payoff is no martingale"),
            ("diagnostics", (False,), "whose residuals belong to the later date"),
            ("precision", ("float64",), "whose regressors cannot be centred"),
        ):
            if getattr(method, field) not in allowed:
                raise _clash(method, field, "estimator", reason)

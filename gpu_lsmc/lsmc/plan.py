"""The resolved, backend-neutral job."""

from dataclasses import dataclass

import numpy as np

from gpu_lsmc.contracts.exercise import American
from gpu_lsmc.errors import InputError
from gpu_lsmc.lsmc.basis import Basis, choose_basis
from gpu_lsmc.lsmc.controls import NoControl, default_control
from gpu_lsmc.lsmc.method import DEFAULT_PATHS, LSMC
from gpu_lsmc.models.gaussian import GaussianProcess
from gpu_lsmc.parts import Claim, Code, Control
from gpu_lsmc.request import Request

TILE = 128
"""Draws are generated, and stored, in tiles of this many."""

PRICING, TRAINING, PILOT = range(3)
"""The streams of random numbers in each replication."""

FEATURE_LIMIT = 32.0
"""Standardised features are clipped here, so that no power of one overflows float32."""

VARIANCE_FLOOR = 0.05
"""Fitted variances can be negative; they are floored at this share of the mean variance."""


@dataclass(frozen=True)
class Structure:
    """All that compiled code depends on."""

    process: Code
    claim: Code
    control: Code
    exact_control: bool
    basis: Basis
    weighted: bool
    all_paths: bool
    sides: int
    """2 with antithetic paths, else 1. A draw is one path on each side."""
    precision: str

    @property
    def ridge(self) -> float:
        """Added to the unit diagonal of every Gram matrix, so that collinear regressors factor."""
        return 1e-12 if self.precision == "float64" else 1e-6

    @property
    def least_slack(self) -> float:
        """A path with 1 − leverage below this decides its own fit, and so is held."""
        return 1e-6 if self.precision == "float64" else 1e-3


@dataclass(frozen=True)
class Shape:
    """All that the members of one batch have in common."""

    structure: Structure
    dates: int
    draws: int
    estimator: str
    extrapolate: bool
    """Whether to extrapolate from every date and every second date to continuous exercise."""

    @property
    def pilot(self) -> int:
        """How many paths are drawn beforehand, to centre and scale the features."""
        return TILE * min(max(self.draws // (32 * TILE), 1), 4)


@dataclass(frozen=True)
class Plan:
    shape: Shape
    process: GaussianProcess
    claim: Claim
    control: Control
    seed: int


@dataclass(frozen=True)
class Member:
    """One replication of one contract: an entry on a batch's axis."""

    plan: Plan
    replication: int

    def stream(self, purpose: int) -> int:
        return 8 * self.replication + purpose


def make_plan(request: Request, method: LSMC) -> Plan:
    payoff, exercise, model = request.option.payoff, request.option.exercise, request.model
    times = exercise.times(model.american_dates(exercise.horizon))
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            process, claim = model.process(times), payoff.claim(model, times)
            control = default_control(process, claim) if method.control == "auto" else NoControl()
    except (ArithmeticError, ValueError):
        raise InputError("vol, rate or maturity: is so large that prices overflow") from None
    assert isinstance(process, GaussianProcess)
    sides = 2 if method.antithetic else 1
    structure = Structure(
        process.code,
        claim.code,
        control.code,
        control.exact,
        choose_basis(method, payoff, process, control),
        method.regression == "wls",
        method.regress_on == "all",
        sides,
        method.precision,
    )
    draws = -(-(method.paths or DEFAULT_PATHS) // sides)
    shape = Shape(structure, len(times), draws, method.estimator, isinstance(exercise, American))
    return Plan(shape, process, claim, control, method.seed)

"""The resolved, backend-neutral job. planning.py makes it."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from gpu_lsmc.base.arrays import Floats, Integers
from gpu_lsmc.parts import Claim, Code, Control, Numbers, Process
from gpu_lsmc.parts.timeline import Timeline
from gpu_lsmc.simulation import sobol
from gpu_lsmc.simulation.basis import Basis
from gpu_lsmc.simulation.philox import philox

TILE = 128
"""Draws are generated, and stored, in tiles of this many."""

PRICING, TRAINING, PILOT, FRESH, OUTER, INNER, SCRAMBLE = range(7)
"""The streams of random numbers in each replication. A sampler shapes the first two."""

FEATURE_LIMIT = 32.0
"""Standardised features are clipped here, so that no power of one overflows float32."""

VARIANCE_FLOOR = 0.05
"""No path's variance counts as less than this share of a typical one: a fitted one can be
negative, and an analytic one vanishes."""

LOG_VARIANCE_LIMIT = 5.0
"""A fitted log variance stays within this of the mean."""

RESIDUAL_FLOOR = 1e-10
"""Under a logarithm, no squared residual is less than this share of the mean squared target."""

PROBES = 126
"""How many prices, across those that the pilot paths reach, a one-asset rule is tried at."""

SUMMARY = ("control_coefficient", "regressed", "sparse", "unsettled", "fault")
"""What a run returns for each member, before the mean and variance of each tally: the paths in
all regressions, those in ones too small for the basis, and how often IRLS hit its cap."""
OVERFLOW, UNDEFINED_PAYOFF = 1, 2
"""The faults."""

REPORT = (
    *("in_the_money", "regressed", "condition", "largest_leverage", "exercised"),
    *("park", "white", "breusch_pagan", "weighted_park", "weighted_white"),
    *("weighted_breusch_pagan", "stopped"),
)
"""What follows for each date, on request. A test's entry is its auxiliary regression's R²."""


class Sizes(NamedTuple):
    """The numbers in each part's state, and those that a step draws."""

    model: int
    claim: int
    control: int
    normals: int
    uniforms: int

    @property
    def state(self) -> int:
        return self.model + self.claim + self.control


@dataclass(frozen=True)
class Structure:
    """All that compiled code depends on."""

    process: Code
    claim: Code
    control: Code
    sizes: Sizes
    basis: Basis
    regression: str
    sampler: str
    motion: str
    """How paths reach a date: `backward` on a bridge, `forward` from snapshots, or `supplied`."""
    european: str
    """What the control is: `control` and the contract's own European value, `last_step` and
    nothing but that value, or else `none`."""
    later: bool
    """Whether to regress on the later date's martingales."""
    offset: bool
    """Whether the target is the cash flow plus a number that each path knows at the date."""
    premium: bool
    accrues: bool
    checked: bool
    all_paths: bool
    sides: int
    precision: str

    @property
    def exact_control(self) -> bool:
        return self.european == "control"

    @property
    def weights(self) -> str | None:
        """Whose weights: greene, park, harvey or analytic."""
        kind, _, author = self.regression.partition("_")
        return (author or "greene") if kind in ("wls", "irls") else None

    @property
    def variance_regressors(self) -> int:
        """Greene's are the basis's terms up to the squares, and Harvey's the linear ones."""
        if self.weights == "park":
            return self.park_regressors
        return self.basis.count_to(2 if self.weights == "greene" else 1)

    @property
    def park_regressors(self) -> int:
        """A constant, and the logarithm of each feature of the state."""
        return 1 + sum(not feature.derived for feature in self.basis.features)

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
    steps: int
    draws: int
    estimator: str
    extrapolate: bool
    """Whether to extrapolate from every date and every second date to continuous exercise."""
    penalty: float = 0.0
    irls_tolerance: float = 0.0
    weighted_fits: int = 1
    look_ahead: bool = False
    diagnostics: bool = False
    ruled: bool = False
    """Whether fresh paths follow the fitted rule."""
    bumps: int = 0
    spot_bumps: int = 0
    """How many of them, which come first, move a spot."""
    outer_paths: int = 0
    inner_draws: int = 0
    census: bool = False
    """Whether to count the fresh paths that stop at each date."""
    snapshots: int = 0
    """How many dates' states are kept at once, of paths that run forward."""

    @property
    def pilot(self) -> int:
        """How many paths are drawn beforehand, to centre and scale the features."""
        return TILE * min(max(self.draws // (32 * TILE), 1), 4)

    @property
    def grids(self) -> tuple[float, ...]:
        """The weight of the price on every date, and on every second date from the last.

        A Bermudan falls short of the American in proportion to the spacing of its dates.
        """
        return (2.0, -1.0) if self.extrapolate else (1.0,)

    @property
    def bumped_draws(self) -> int:
        """Half: a difference on common random numbers needs fewer paths than the rule does."""
        return max(self.draws // 2, 2)

    def draws_in(self, tally: str) -> int:
        if tally.startswith(("slope", "curve")):
            return self.bumped_draws
        return self.outer_paths if tally == "gap" else self.draws

    @property
    def reports(self) -> bool:
        return self.diagnostics or self.census

    @property
    def totals(self) -> int:
        """How many of a draw's three running totals are used."""
        return 3 if self.bumps else 2 if self.look_ahead or self.structure.accrues else 1

    @cached_property
    def tallies(self) -> tuple[str, ...]:
        """The names of the sums over paths that a run returns."""
        return (
            "price",
            *["look_ahead"] * self.look_ahead,
            *["held", "option"] * self.structure.accrues,
            *["lower", "ruled"] * self.ruled,
            *["gap"] * bool(self.outer_paths),
            *(f"{side} {bump}" for bump in range(self.bumps) for side in ("slope", "curve")),
        )

    @property
    def report_at(self) -> int:
        """Where a member's summary and tallies end, and any report begins."""
        return len(SUMMARY) + 2 * len(self.tallies)

    @property
    def sobol_table(self) -> tuple[int, int]:
        """Its dimensions, and the bits of a draw's number."""
        dimensions = min(self.steps * self.structure.sizes.normals, sobol.MOST_DIMENSIONS)
        return dimensions, (max(self.draws, TILE) - 1).bit_length()


@dataclass(frozen=True)
class Simulation:
    """A contract's parts in one market."""

    timeline: Timeline
    process: Process
    claim: Claim
    control: Control

    @property
    def start(self) -> Floats:
        return np.concatenate([self.process.start, self.claim.start, self.control.start])

    def intrinsic(self) -> float:
        """The value of exercising at the start."""
        with np.errstate(all="ignore"):
            market = self.process.observe(0, self.process.start[:, None])
            return float(self.claim.quote(0, market, self.claim.start[:, None]).value[0])


@dataclass(frozen=True)
class Bump:
    """The same contract with one input moved up, and down. Either may be the contract itself."""

    greek: str
    up: Simulation
    down: Simulation
    rise: float
    fall: float
    correction: tuple[float, float] = (0.0, 0.0)
    """What the first and second differences miss of an exact control's own derivatives."""


@dataclass(frozen=True)
class Plan:
    shape: Shape
    base: Simulation
    seed: int
    guide: Numbers = field(default_factory=Numbers)
    bridge: Numbers = field(default_factory=Numbers)
    bumps: tuple[Bump, ...] = ()

    def unsplit(self, draws: int) -> Self:
        """With all the method's paths in one replication, for work that needs no standard error."""
        return replace(self, shape=replace(self.shape, draws=draws))

    @property
    def variants(self) -> list[Simulation]:
        return [self.base, *(side for bump in self.bumps for side in (bump.up, bump.down))]


@dataclass(frozen=True)
class Member:
    """One replication of one contract: an entry on a batch's axis."""

    plan: Plan
    replication: int

    def stream(self, purpose: int) -> int:
        return 8 * self.replication + purpose

    def directions(self, purpose: int) -> Integers:
        """Its own scramble of Sobol's direction numbers."""
        dimensions, bits = self.plan.shape.sobol_table
        counter = (np.arange(dimensions)[:, None], np.arange(33), purpose, self.stream(SCRAMBLE))
        return sobol.scrambled_directions(dimensions, bits, philox(counter, self.plan.seed)[0])

"""The resolved, backend-neutral job. lsmc/planning.py makes it."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from gpu_lsmc.base.arrays import Floats, Integers
from gpu_lsmc.parts import Claim, Code, Control, Process
from gpu_lsmc.parts.charts import NO_RIDGES, Chart, Ridges
from gpu_lsmc.parts.timeline import Timeline
from gpu_lsmc.simulation import sobol
from gpu_lsmc.simulation.basis import Basis
from gpu_lsmc.simulation.philox import philox
from gpu_lsmc.simulation.regressions import Regression
from gpu_lsmc.simulation.stages import Stage
from gpu_lsmc.simulation.surfaces import Guidance, Learning, Mesh

TILE = 128
"""Draws are generated, and stored, in tiles of this many."""

PRICING, TRAINING, PILOT, FRESH, OUTER, INNER, SCRAMBLE, LEARNING = range(8)
"""The streams of random numbers in each replication. A sampler shapes the first two."""

FEATURE_LIMIT = 32.0
"""Standardised features are clipped here, so that no power of one overflows float32."""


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
class Target:
    """What is regressed, and on which paths."""

    european: str
    """What the control is: `control` and the contract's own European value, `last_step` and
    nothing but that value, or else `none`."""
    offset: bool
    """Whether it is the cash flow plus a number that each path knows at the date."""
    premium: bool
    accrues: bool
    all_paths: bool

    @property
    def exact_control(self) -> bool:
        return self.european == "control"

    @property
    def settled_dates(self) -> int:
        """How many of the last dates need no regression, as the value of holding is known."""
        return 2 if self.european == "last_step" else 1


@dataclass(frozen=True)
class Structure:
    """What the code of the paths depends on. It holds no market numbers."""

    process: Code
    claim: Code
    control: Code
    sizes: Sizes
    basis: Basis
    target: Target
    sampler: str
    motion: str
    """How paths reach a date: `backward` on a bridge, `forward` from snapshots, or `supplied`. A
    script's are `fresh`, and never stored."""
    checked: bool
    sides: int
    precision: str
    guidance: Guidance | None = None

    @property
    def grids(self) -> int:
        """Of dates, that have surfaces."""
        return self.guidance.grids if self.guidance else 0

    @property
    def hedged(self) -> bool:
        return bool(self.guidance and self.guidance.hedged)

    @property
    def carry(self) -> int:
        return self.guidance.carry if self.guidance else 0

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
    regression: Regression
    dates: int
    steps: int
    draws: int
    strides: tuple[int, ...] = (1,)
    """The grids of dates, each with its own rule: every so many, counted from the last."""
    stages: tuple[Stage[Any], ...] = ()
    """What a backend must be ready to do, each after those that it builds on."""
    totals: tuple[str, ...] = ()
    estimates: tuple[str, ...] = ()
    snapshots: int = 0
    """How many dates' states are kept at once."""
    mesh: Mesh = field(default_factory=Mesh)
    learning: Learning | None = None

    @cached_property
    def results(self) -> dict[str, slice]:
        """Where each thing that a run returns lies in a member's row."""
        lengths = dict.fromkeys(("control_coefficient", "overflow", "undefined_payoff"), 1)
        lengths |= dict.fromkeys(self.estimates, 2)  # A mean and its variance.
        for stage in self.stages:
            lengths |= stage.results(self.dates)
        places, at = {}, 0
        for name, length in lengths.items():
            places[name] = slice(at, at := at + length)
        return places

    @property
    def result_count(self) -> int:
        return int(next(reversed(self.results.values())).stop)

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
    chart: Chart | None = None
    ridges: Ridges = NO_RIDGES
    windows: Floats | None = None
    """[points, 2]: the prices of the one asset between which exercise is not known to be wrong."""
    power: float = 0.0
    """Of the one asset's price, in the numeraire."""

    @cached_property
    def start(self) -> Floats:
        return np.concatenate([self.process.start, self.claim.start, self.control.start])


class Nudge(NamedTuple):
    """Two markets that differ by so little in one input that their difference is its slope."""

    up: Simulation
    down: Simulation
    step: float
    log_spots: Floats
    """The slope of what each asset's log return is added to."""


@dataclass(frozen=True)
class Plan:
    shape: Shape
    base: Simulation
    seed: int
    bumped: tuple[Simulation, ...] = ()
    """The same contract in other markets, in which fresh paths may follow its rule."""
    nudges: tuple[Nudge, ...] = ()

    def reshaped(self, **changes: Any) -> Self:
        return replace(self, shape=replace(self.shape, **changes))

    @property
    def markets(self) -> tuple[Simulation, ...]:
        return (self.base, *self.bumped)

    @property
    def scripted(self) -> bool:
        return self.shape.structure.motion == "fresh"

    @property
    def learns_hedge(self) -> bool:
        """And with it a rule that more paths improve."""
        return self.shape.structure.hedged or self.scripted

    @property
    def control_name(self) -> str:
        name = self.base.control.name
        if not self.shape.structure.hedged:
            return name
        return "learned" if name == "none" else f"{name}+learned"

    @cached_property
    def sobol_bridge(self) -> Floats:
        return sobol.bridge(self.base.timeline.lengths)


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

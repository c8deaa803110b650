"""The surfaces of value that are learned before the induction, on a chart. docs/local-basis.md has
the method. They are cubic B-splines, one for each step and each grid of dates."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.parts import Code
from gpu_lsmc.simulation.stages import Stage

ROUND = 32
"""A cell's draws come in multiples of this."""

SLOPE_WEIGHT = 0.3
"""Of the difference between a draw's two sides, beside their mean."""
SMOOTHING = 3e-5
SURFACE_RIDGE = 1e-11
"""These two are beside a full cell's weight of 1."""
WIDENINGS = 3
"""Of a frame's focus, each nearer to the width at which all its cells are used."""
FREQUENT_JUMPS = 0.025
"""From this chance of a jump in a step, the sizes of forced jumps are hedged too."""
RIDGE_REACH = 5.0
"""In a step's deviations. A path further from a ridge touches it only by crossing it."""


class Guidance(NamedTuple):
    """What the code of the paths depends on, where surfaces guide them."""

    chart: Code
    ridges: int
    windowed: bool
    hedged: bool
    """Whether cash flows are net of the hedge that the surfaces give."""
    grids: int
    """Of dates: as many as `Shape.strides`."""

    @property
    def carry(self) -> int:
        """The numbers that take a cash flow back over some steps."""
        return self.hedged * (1 + (self.ridges > 0))


class Mesh(NamedTuple):
    """The cells of each surface."""

    cells: int = 0
    across: int = 0
    """On a second axis, if there is one."""

    @property
    def size(self) -> int:
        return self.cells * max(self.across, 1)

    @property
    def knots(self) -> tuple[int, int]:
        return self.cells + 3, self.across + 3 if self.across else 1


class Surfaces(NamedTuple):
    frames: Floats
    """[steps, 2 axes, (centre, sharpness, origin, density)]."""
    coefficients: Floats
    """[grids, steps, knots on the first axis, knots on the second]."""

    @classmethod
    def blank(cls, mesh: Mesh, steps: int, grids: int) -> "Surfaces":
        return cls(np.zeros((steps * (grids > 0), 2, 4)), np.zeros((grids, steps, *mesh.knots)))

    @property
    def mesh(self) -> Mesh:
        along, across = self.coefficients.shape[2:]
        return Mesh(along - 3, max(across - 3, 0))


class LearningOperations(Protocol):
    def scatter(self) -> None:
        """Run a cloud of paths through every step, and lay each point's cells over it."""

    def fit(self, point: int) -> None:
        """Regress each grid's value one step later, on the splines and their hedges."""


@dataclass(frozen=True)
class Learning(Stage[LearningOperations]):
    paths: int
    """In the cloud."""
    draws: int
    """In each cell."""
    dispersion: float
    """By how much the cloud's normals are enlarged."""

"""A chart gives each path a place on one or two axes, over which its value is learned.
Mirrors surfaces/motion.h."""

from abc import abstractmethod
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.parts import Market, Numbers, Part
from gpu_lsmc.parts.numeraire import Numeraire
from gpu_lsmc.parts.surprises import Surprise


class Axis(NamedTuple):
    """A function of the model's variables, whose mixed second derivatives are left out."""

    at: Floats
    slope: Floats
    """[variables, paths], or one column."""
    bend: Floats | float = 0.0


@dataclass
class Motion:
    """Where paths lie, and how a surprise moves them. `shift` and `product` have a mean of zero."""

    at: Floats
    """[axes, paths]."""
    shift: Floats
    product: Floats
    """[axes, axes, paths]: of the first-order shifts, less its mean."""
    unit: Floats | float = 1.0
    """What a value on the chart is counted in."""
    lift: Floats | float = 0.0
    """The unit's relative shift."""

    @classmethod
    def of(cls, axes: list[Axis], surprise: Surprise | None) -> "Motion":
        at = np.array([axis.at for axis in axes])
        motion = cls(at, np.zeros_like(at), np.zeros((len(at), *at.shape)))
        if surprise is not None:
            first = np.array([(axis.slope * surprise.move).sum(axis=0) for axis in axes])
            squares = (surprise.move**2 - surprise.deviation**2) / 2
            motion.shift = first + [(axis.bend * squares).sum(axis=0) for axis in axes]
            means = [[surprise.covariance(a.slope, b.slope) for b in axes] for a in axes]
            motion.product = first[:, None] * first - means
        return motion

    def map(self, axis: int, value: Floats, slope: Floats | float, bend: Floats | float) -> None:
        """To a function of an axis, given its value and two derivatives."""
        self.at[axis] = value
        self.shift[axis] = slope * self.shift[axis] + bend / 2 * self.product[axis, axis]
        self.product[axis] *= slope
        self.product[:, axis] *= slope

    def take_logarithm(self, axis: int) -> None:
        level = np.maximum(self.at[axis], 1e-18)
        self.map(axis, np.log(level), 1 / level, -1 / level**2)

    def shear(self) -> None:
        """The second axis becomes itself less the first."""
        self.at[1] -= self.at[0]
        self.shift[1] -= self.shift[0]
        self.product[1] -= self.product[0]
        self.product[:, 1] -= self.product[:, 0]


class Chart(Part):
    """Each of its rows starts with a centre and a width, over which to focus the first axis's
    cells. With a width of 0 they follow the paths."""

    axes: int
    complete: bool = False
    """Whether a path's place is all that its value depends on."""
    aspect: float = 1.6
    """The cells that the first of two axes needs, over those of the second."""

    @abstractmethod
    def read(self, point: int, market: Market, held: Floats) -> list[Axis]:
        """`held` is the claim's state."""

    def reshape(self, point: int, market: Market, motion: Motion) -> None:
        """From the axes as they were read, to those that are used."""


class Growing(Chart):
    """Counts values that have no bound in 1 + exp(power · (first axis − origin)), and in a path's
    weight under any numeraire. `lower_power` is the payoff's as prices fall."""

    def __init__(self, plain: Chart, power: float, lower_power: float, origin: float) -> None:
        self.plain, self.power, self.lower_power, self.origin = plain, power, lower_power, origin
        self.axes, self.complete, points = plain.axes, plain.complete, len(plain.numbers.rows)
        self.code = replace(plain.code, type=f"Growing<{plain.code.type}>")
        rows = np.hstack([plain.numbers.rows, np.tile([power, origin], (points, 1))])
        self._own = Numbers(plain.numbers.fixed, rows)
        self.numeraire = Numeraire(0.0, np.zeros(points))
        self.numbers = self.numeraire.after(self._own)

    def weighted(self, numeraire: Numeraire) -> "Growing":
        other = copy(self)
        other.numeraire, other.numbers = numeraire, numeraire.after(self._own)
        return other

    def read(self, point: int, market: Market, held: Floats) -> list[Axis]:
        return self.plain.read(point, market, held)

    def reshape(self, point: int, market: Market, motion: Motion) -> None:
        self.plain.reshape(point, market, motion)
        growth = np.exp(self.power * (motion.at[0] - self.origin))
        motion.unit, slope = 1 + growth, self.power * growth / (1 + growth)
        motion.lift = slope * (motion.shift[0] + self.power / 2 * motion.product[0, 0])
        motion.shift += slope * motion.product[0]
        if tilt := self.numeraire.power:
            motion.unit *= self.numeraire.weight(point, market)
            motion.lift += tilt * (tilt / 2 * motion.product[0, 0] - motion.shift[0])
            motion.shift -= tilt * motion.product[0]


@dataclass(frozen=True, eq=False)
class Ridges:
    """Parallel lines in the log prices, on which a payoff jumps or has a concave kink. Exercise
    there cannot wait for the next date: it would fall short by the root of the dates' spacing."""

    normal: Floats
    approach: Floats
    """The way in which paths reach them. Its product with the normal is 1."""
    ends: Floats
    """[points, 2, ridges]: normal · log returns on each, as the next step opens and closes."""

    @property
    def count(self) -> int:
        return int(self.ends.shape[2])

    @cached_property
    def numbers(self) -> Numbers:
        rows = self.ends.reshape(len(self.ends), 2 * self.count)
        return Numbers(np.concatenate([self.normal, self.approach]), rows)


NO_RIDGES = Ridges(np.zeros(0), np.zeros(0), np.zeros((0, 2, 0)))

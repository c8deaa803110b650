"""The times at which paths are simulated, of which some are exercise dates."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from gpu_lsmc.base.arrays import Floats, Integers
from gpu_lsmc.base.errors import InputError
from gpu_lsmc.base.limits import MAX_STEPS

SAME_TIME = 1e-9
"""Times closer than this share of the horizon are one."""


@dataclass(frozen=True)
class Timeline:
    """Point 0 is where paths start, and step `p` leads from point `p − 1` to point `p`."""

    times: Floats
    """Of each point, in years from today."""
    dates: Integers
    """The point of each exercise date. The last date is the last point."""

    @classmethod
    def today(cls) -> Self:
        return cls(np.zeros(1), np.zeros(1, int))

    @classmethod
    def through(cls, dates: Floats, events: Floats, longest_step: float) -> Self:
        """Pass through every date and every earlier event, in steps no longer than given."""
        anchors, slack = np.append(0.0, dates), SAME_TIME * dates[-1]
        if not len(events) and math.isinf(longest_step) and len(dates) <= MAX_STEPS:
            return cls(anchors, np.arange(1, len(anchors)))
        events = np.sort(events[(events > 0) & (events < dates[-1])])
        events = events[np.diff(events, prepend=0) > slack]
        after = np.searchsorted(anchors, events)
        apart = np.minimum(anchors[after] - events, events - anchors[after - 1]) > slack
        anchors = np.sort(np.append(anchors, events[apart]))
        pieces = np.ceil(np.diff(anchors) / longest_step - 1e-6).clip(1)
        if pieces.sum() > MAX_STEPS:
            raise InputError(
                f"steps_per_year: the simulation would take {pieces.sum():,.0f} steps, "
                f"and at most {MAX_STEPS:,} fit"
            )
        points = np.append(0, np.cumsum(pieces)).astype(int)
        times = np.interp(np.arange(points[-1] + 1), points, anchors)
        return cls(times, points[np.searchsorted(anchors, dates)])

    @property
    def steps(self) -> int:
        return len(self.times) - 1

    @cached_property
    def lengths(self) -> Floats:
        """Of the step that ends at each point; 0 for the first."""
        return increments(self.times)

    def point_at(self, time: float) -> int:
        return int(np.abs(self.times - time).argmin())

    def points_at(self, times: Floats) -> Integers:
        return np.searchsorted((self.times[1:] + self.times[:-1]) / 2, times)

    def aged(self, years: float, point: int) -> Self:
        """For paths that start so much later. The steps up to a point shrink to make room."""
        return replace(
            self, times=self.times + years * (1 - self.times / self.times[point]).clip(0)
        )


def increments(totals: Floats | Integers) -> Floats:
    """What each step adds to a total that is given at each point, along the first axis."""
    steps = np.zeros(totals.shape)
    steps[1:] = totals[1:] - totals[:-1]
    return steps


def sums_from(values: Floats) -> Floats:
    """Along the first axis, each entry plus all that follow it."""
    return np.cumsum(values[::-1], axis=0)[::-1]

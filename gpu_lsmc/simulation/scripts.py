"""The stages that value a script. docs/scripts.md has the method.

The timeline's dates part it into *periods*. A *sheet* is the learned value of going on as one
opens, and its hedge, in one mode and on one grid of dates.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.parts.timeline import Timeline
from gpu_lsmc.simulation.stages import FreshPaths, Stage
from gpu_lsmc.simulation.surfaces import Learning

LEAD_REACH = 2.5
"""In the lead's deviations: how far its cells stay about evenly spaced."""
MARGIN = 0.25
"""In deviations: how far past the flock another variable is followed."""
TERM_SMOOTHING = 1.0
TERM_RIDGE = 1e-7
"""These two are beside a term's mean weight in a cell, for all but the constant."""
RARE_RIDGE = 1e-6
"""For the terms of jumps and edges. Where the flock met none, their sizes would have no bound."""
JUMP_UNIT = 0.1
"""Of a log price. It makes a jump's shock about as large as an edge's."""
WATCH_BLOCK, URGE_BLOCK = 2**30, 2**29
"""Of a counter: for a step's extremes, among its further blocks; and for the flock's choices."""


def cells_wanted(timeline: Timeline) -> Floats:
    """For each period. They need be no finer than its move, beside the spread that paths have."""
    ends = timeline.times[timeline.dates]
    lengths = np.diff(ends, prepend=0)
    return np.asarray(6 + 8 * np.sqrt(ends / lengths - 1))


@dataclass(frozen=True)
class Sheets(Learning):
    """`fit` takes a period. A batch of `draws` lies in one cell."""

    batches: int
    """In each period; no period has more cells."""

    def cells(self, timeline: Timeline) -> Floats:
        """For each period: so many that each has the same number of batches, and few are idle."""
        return self.batches // np.maximum(self.batches // cells_wanted(timeline).round(), 1)


@dataclass(frozen=True)
class ScriptPaths(FreshPaths):
    """They follow the sheets, whichever market is the `decider`."""

    hedged: bool = True


class TallyOperations(Protocol):
    def count(self) -> None:
        """Follow fresh paths on the first grid of dates."""


@dataclass(frozen=True)
class Tally(Stage[TallyOperations]):
    """Its result is [points, means of: a draw's cash, its square, and each ending]."""

    length: int

    def results(self, dates: int) -> dict[str, int]:
        return {"tallies": self.length}

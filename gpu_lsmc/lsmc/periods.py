"""The points on which a script is simulated, and those of them that part its periods."""

import math
from itertools import pairwise

import numpy as np

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.contracts.scripts.binding import Contract
from gpu_lsmc.parts.timeline import SAME_TIME, Timeline

_FEWEST_PERIODS = 12
"""A hedge is set only as each opens, so even exact steps are cut so finely."""
_PERIODS = 24
"""Where there are steps enough, no period is longer than so many would be."""
_SPARSE = 64
"""A block with no more dates than this is likely to pay in a lump, and so ends periods."""


def script_timeline(
    contract: Contract, exercise: Floats, horizon: float, events: Floats, longest_step: float
) -> Timeline:
    """Every choice falls at the end of a period. `events` are the model's."""
    ends = [exercise, np.array([horizon])]
    for block, own in zip(contract.program.blocks, contract.dates, strict=True):
        if own and (block.choices() or len(own.coming) <= _SPARSE):
            ends.append(np.array(own.coming))
    dates = np.unique(np.concatenate(ends))
    dates = dates[
        (np.diff(dates, append=np.inf) > SAME_TIME * horizon) & (dates > SAME_TIME * horizon)
    ]
    longest = min(longest_step, horizon / _FEWEST_PERIODS)
    timeline = Timeline.through(dates, np.append(events, contract.events), longest)
    points = [timeline.dates]
    for first, last in pairwise([0, *timeline.dates]):
        wanted = math.ceil(
            _PERIODS * (timeline.times[last] - timeline.times[first]) / horizon - 1e-6
        )
        if (pieces := min(wanted, last - first)) > 1:
            points.append(first + (last - first) * np.arange(1, pieces) // pieces)
    return Timeline(timeline.times, np.sort(np.concatenate(points)))

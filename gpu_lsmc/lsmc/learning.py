"""Sizes the surfaces that guide an induction, and learns them."""

import math

from gpu_lsmc.simulation.plan import TILE, Simulation
from gpu_lsmc.simulation.protocol import Run
from gpu_lsmc.simulation.surfaces import ROUND, Learning, Mesh

_MOST_NUMBERS = 2**25
"""In the cloud, over all its steps."""
_BUDGET = {1: 12, 2: 72}
"""By the axes: a step's draws, over the root of the run's."""
_DISPERSION = 1.25


def _within(wanted: float, least: int, most: int, unit: int) -> int:
    return unit * round(min(max(wanted, least), most) / unit)


def choose_learning(base: Simulation, draws: int) -> tuple[Mesh, Learning]:
    """Each step is fitted to a share of the run's draws that falls as they grow. Cells need be no
    finer than a step's move, and so grow in number as the root of the steps."""
    assert base.chart
    steps, axes = base.timeline.steps, base.chart.axes
    budget = max(_BUDGET[axes] * math.sqrt(draws), 2**17 / steps)
    budget = min(budget, draws, _MOST_NUMBERS / steps / (len(base.start) + 4))
    if axes == 1:
        mesh = Mesh(_within(min(16 + 8 * math.sqrt(steps), budget / 8), 8, 256, 2))
    else:
        aspect = base.chart.aspect
        cells = min(12 + 4 * math.sqrt(steps), math.sqrt(budget / ROUND * aspect))
        mesh = Mesh(_within(cells, 8, 48, 2), _within(cells / aspect, 4, 36, 2))
    each = _within(budget / mesh.size, ROUND, 1024, ROUND)
    # Wider shocks would make a volatility explode, or misweigh what a chart leaves out.
    disperse = base.chart.complete and not base.process.factors
    paths = _within(budget, 4 * TILE, 2**16, 4 * TILE)
    return mesh, Learning(paths, each, _DISPERSION if disperse else 1.0)


def learn(run: Run) -> None:
    """Value iteration, from the last step back."""
    learning = run[Learning]
    learning.scatter()
    for point in reversed(range(run.shape.steps)):
        learning.fit(point)

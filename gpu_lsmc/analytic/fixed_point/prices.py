"""Any American put or call, on any backend."""

import numpy as np

from gpu_lsmc.analytic import launching
from gpu_lsmc.analytic.american.symmetry import AsPuts
from gpu_lsmc.analytic.fixed_point import scheme
from gpu_lsmc.analytic.fixed_point.problem import Found, Problem
from gpu_lsmc.analytic.outcomes import Estimates
from gpu_lsmc.analytic.vanillas import Vanillas
from gpu_lsmc.backends.native.workspace import Compiled
from gpu_lsmc.simulation.protocol import Backend

CODE = launching.module(
    "fixed_point",
    DEGREE=scheme.LEVELS[-1].degree,
    PRICE_POINTS=scheme.PRICE_POINTS,
    FIRST_PART=scheme.FIRST_PART,
    LEVELS=len(scheme.LEVELS),
    MOST_SWEEPS=scheme.MOST_SWEEPS,
    PASTING=scheme.PASTING,
)

_USUAL_SWEEPS = 30
"""At each level, counted generously."""
_UNSETTLED = "engine: fixed_point's boundary does not settle on this contract; use engine=grid"


def fixed_point_prices(options: Vanillas, backend: Backend) -> Estimates:
    puts, european = AsPuts.of(options), options.european()
    price = np.maximum(european, options.certain_american())
    edges = np.zeros((2, len(price)))
    for double in (False, True):
        if len(rows := np.flatnonzero(puts.open & ((puts.puts.rate < 0) == double))):
            own, spot = puts.puts[rows], puts.moneyness[rows]
            premium, *edges[:, rows] = _solve(Problem.of(own, spot, double), 1 + double, backend)
            exercised = (spot <= edges[0, rows]) & (spot >= edges[1, rows]) & ~np.isnan(premium)
            held = european[rows] + puts.unit[rows] * premium
            price[rows] = np.maximum(np.where(exercised, 0, held), price[rows])
    near, far = puts.as_spots(np.where(edges > 0, edges, np.nan))
    outputs = {"boundary": near} | ({} if np.isnan(far).all() else {"far_boundary": far})
    unsettled = np.flatnonzero(puts.open & np.isnan(price)).tolist()
    return Estimates(price, outputs, dict.fromkeys(unsettled, _UNSETTLED))


def _solve(problem: Problem, boundaries: int, backend: Backend) -> Found:
    if not isinstance(backend, Compiled):
        from gpu_lsmc.analytic.fixed_point import reference  # It imports SciPy, which is slow.

        return reference.solve(problem, boundaries)
    points = sum(level.degree * level.points for level in scheme.LEVELS)
    found = launching.launch(
        backend,
        "fixed_point",
        CODE,
        np.array(problem),
        alike=problem.levels,
        results=len(Found._fields),
        work=300 * points * boundaries * _USUAL_SWEEPS,
        tables={"scheme": scheme.packed()},
        boundaries=boundaries,
    )
    return Found(*found)

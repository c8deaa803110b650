"""Lays a point's cells over its cloud, and fits its surfaces. Mirrors solvers/cells.h and
solvers/banded.h."""

import numpy as np

from gpu_lsmc.base.arrays import Floats, Integers
from gpu_lsmc.simulation.surfaces import SMOOTHING, SURFACE_RIDGE, WIDENINGS, Mesh


def fit_frame(places: Floats, shifts: Floats, cells: int, focus: Floats, least: float) -> Floats:
    """No cell is narrower than a step's mean shift, over which a continuation value is smooth.
    Where the middle ones would be, the focus is widened, which gives the cells that are left over
    to the tails. A spread below `least` of the mean is only rounding."""
    centre, shift, ends = places.mean(), shifts.mean(), np.array([places.min(), places.max()])
    spread = np.abs(places - centre).mean() + shift
    moves, width = spread > least * max(abs(centre), 1e-3), spread
    if focus[1] > 0:
        centre, width = np.clip(focus[0], *ends), np.clip(focus[1], 2 * shift, 4 * spread)
    for _ in range(WIDENINGS + 1):
        sharpness = 1 / width if moves else 0.0
        low, high = np.arcsinh((ends - centre) * sharpness)
        width = min(max(width, shift * (cells - 1) / max(high - low, 1e-3)), 4 * spread)
    density = 1 / max((high - low) / (cells - 1), shift * sharpness) if moves else 1
    origin = (low + high) / 2 - (cells // 2 - 0.3) / density  # A lone state is off any edge.
    return np.array([centre, sharpness, origin, density])


def fill_cells(cells: Integers, count: int, most: int) -> tuple[Integers, Integers, Integers]:
    """The cells that have paths, how many each keeps, and the path of each of its `most` draws."""
    slots, paths = np.full((count, most), -1), np.arange(len(cells))
    np.maximum.at(slots, (cells, paths % most), paths)
    filled = np.flatnonzero(slots.max(axis=1) >= 0)
    slots, kept = slots[filled], (slots[filled] >= 0).sum(axis=1)
    slots = np.take_along_axis(slots, np.argsort(slots < 0, axis=1, kind="stable"), axis=1)
    return filled, kept, np.take_along_axis(slots, np.arange(most) % kept[:, None], axis=1)


def second_differences(count: int) -> Floats:
    differences = np.diff(np.eye(count), 2, axis=0)
    return np.asarray(differences.T @ differences)


def fit_surfaces(mesh: Mesh, knots: Integers, rows: Floats, weights: Floats) -> Floats:
    """[grids, knots]. Of each cell: its `knots`, its `rows` as [splines then targets, equations],
    and its weight. A little weight on second differences carries a surface through empty cells."""
    along, across = mesh.knots
    gram = np.kron(second_differences(along), np.eye(across))
    gram += np.kron(np.eye(along), second_differences(across))
    gram = SMOOTHING * gram + SURFACE_RIDGE * np.eye(len(gram))
    splines = knots.shape[1]
    sums = weights[:, None, None] * rows[:, :splines] @ rows.swapaxes(1, 2)
    moments = np.zeros((len(gram), rows.shape[1] - splines))
    np.add.at(gram, (knots[:, :, None], knots[:, None]), sums[..., :splines])
    np.add.at(moments, knots, sums[..., splines:])
    if not np.isfinite(gram).all():
        return moments.T * np.nan
    return np.asarray(np.linalg.solve(gram, moments).T)

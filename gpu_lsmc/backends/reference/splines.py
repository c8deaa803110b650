"""Cubic B-splines on one or two axes, in NumPy. Mirrors surfaces/spline.h."""

import numpy as np

from gpu_lsmc.base.arrays import Floats, Integers
from gpu_lsmc.parts.charts import Motion
from gpu_lsmc.simulation.surfaces import Mesh

_POWERS = np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6
"""Of each of a cell's four splines, the coefficient of 1, t, t² and t³."""
_DERIVATIVES = [np.polynomial.polynomial.polyder(_POWERS, k) for k in range(3)]


def warp(frames: Floats, motion: Motion) -> None:
    """Into cells: evenly spaced near an axis's centre, and by its logarithm far from it."""
    for axis in range(len(motion.at)):
        centre, sharpness, origin, density = frames[axis]
        y = (motion.at[axis] - centre) * sharpness
        slope = density * sharpness / np.sqrt(1 + y**2)
        bend = -sharpness * slope * y / (1 + y**2)
        motion.map(axis, (np.arcsinh(y) - origin) * density, slope, bend)


def enter_cells(mesh: Mesh, frames: Floats, motion: Motion) -> Integers:
    """Each axis's cell. `motion` is left with places in them. Beyond the cells is their edge."""
    warp(frames, motion)
    counts = np.array(mesh[: len(motion.at)])[:, None]
    places = np.nan_to_num(motion.at).clip(0, counts)
    cells: Integers = np.minimum(places.astype(int), counts - 1)
    motion.at = places - cells
    return cells


def knots_of(mesh: Mesh, cells: Integers) -> Integers:
    """[splines, paths]: the numbers of the splines that each path's cell has."""
    along = cells[0] + np.arange(4)[:, None]
    if not mesh.across:
        return np.asarray(along)
    across = cells[1] + np.arange(4)[:, None]
    return np.asarray(along[:, None] * mesh.knots[1] + across).reshape(16, -1)


def cubic_weights(places: Floats, derivative: int = 0) -> Floats:
    """[4, paths]: of a cell's splines, at places in it."""
    return np.asarray(
        _DERIVATIVES[derivative].T @ np.vander(places, 4 - derivative, increasing=True).T
    )


def weights_of(motion: Motion) -> tuple[Floats, Floats]:
    """[splines, paths]: each spline's value, and its change to the second order."""
    (value, slope, bend), *other = ([cubic_weights(t, k) for k in range(3)] for t in motion.at)
    change = slope * motion.shift[0] + bend / 2 * motion.product[0, 0]
    for across, its_slope, its_bend in other:
        its_change = its_slope * motion.shift[1] + its_bend / 2 * motion.product[1, 1]
        change = change[:, None] * across + value[:, None] * its_change
        change = (change + slope[:, None] * its_slope * motion.product[0, 1]).reshape(16, -1)
        value = (value[:, None] * across).reshape(16, -1)
    return value, change + motion.lift * value

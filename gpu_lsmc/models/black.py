"""Black's formula on arrays."""

import math

import numpy as np

from gpu_lsmc.base.arrays import Floats

Real = Floats | float


def density(x: Floats) -> Floats:
    """Of a standard normal variable."""
    value: Floats = np.exp(-x * x / 2) / np.sqrt(2 * np.pi)
    return value


def _below(x: Floats) -> Floats:
    """Φ. Importing SciPy's would take longer than all the Europeans of a chain do."""
    scaled = np.ravel(-x / math.sqrt(2))
    twice: Floats = np.fromiter(map(math.erfc, scaled.tolist()), float, len(scaled))
    return twice.reshape(np.shape(x)) / 2


def black(sign: Real, forward: Real, strike: Real, deviation: Real) -> Floats:
    """E[max(sign · (X − strike), 0)], for X with this mean and this deviation of its logarithm."""
    with np.errstate(all="ignore"):
        d1 = np.log(np.divide(forward, strike)) / deviation + deviation / 2
        value = sign * (forward * _below(sign * d1) - strike * _below(sign * (d1 - deviation)))
    certain = np.equal(deviation, 0) | np.less_equal(strike, 0) | np.equal(forward, 0)
    return np.asarray(np.maximum(np.where(certain, sign * (forward - strike), value), 0))

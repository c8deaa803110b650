"""The standard normal distribution. SciPy is slow to import, so it waits until it is needed."""

import math

import numpy as np

from gpu_lsmc.base.arrays import Floats


def normal_chance(x: Floats) -> Floats:
    from scipy.special import ndtr

    return np.asarray(ndtr(x))


def mills_ratio(distance: Floats) -> Floats:
    """The tail over the density."""
    from scipy.special import erfcx

    return np.asarray(math.sqrt(math.pi / 2) * erfcx(distance / math.sqrt(2)))

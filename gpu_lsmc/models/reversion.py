"""The integral that every mean-reverting model needs."""

import numpy as np

from gpu_lsmc.base.arrays import Floats


def faded(speed: float, times: Floats) -> Floats:
    """∫₀ᵗ exp(−speed · s) ds, for a speed of zero too."""
    return -np.expm1(-speed * times) / speed if speed else times

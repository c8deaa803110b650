"""Borovkova, Permana and van der Weide (2007): a log-normal, shifted and perhaps negated."""

import numpy as np
from scipy.special import ndtr

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.models.black import black, density


def shifted_lognormal_call(standard: Floats, strike: Floats) -> Floats:
    """E[max(X − strike, 0)], for X with mean 0, variance 1 and the skewness `standard[:, 0]`."""
    skewness = standard[:, 0]
    side = np.sign(skewness)
    # The log-normal's deviation over its mean, c, solves c³ + 3c = |skewness|.
    variation = 2 * np.sinh(np.arcsinh(np.abs(skewness) / 2) / 3)
    mean = 1 / variation
    value = black(side, mean, mean + side * strike, np.sqrt(np.log1p(variation**2)))
    # Black's formula loses its digits as the shift grows without bound; this is its limit.
    near_normal = density(strike) * (1 + skewness * strike / 6) - strike * ndtr(-strike)
    return np.where(np.abs(skewness) < 1e-4, near_normal, value)

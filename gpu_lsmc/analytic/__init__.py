"""Engines that need no simulation. SciPy is imported only once something is priced."""

from gpu_lsmc.analytic.api import american_prices
from gpu_lsmc.analytic.engines import (
    ENGINES,
    ClosedForm,
    FixedPoint,
    Grid,
    Hermite,
    QuasiAnalytic,
    ShiftedLognormal,
    Tree,
    reference_method,
)

__all__ = [
    "ENGINES",
    "ClosedForm",
    "FixedPoint",
    "Grid",
    "Hermite",
    "QuasiAnalytic",
    "ShiftedLognormal",
    "Tree",
    "american_prices",
    "reference_method",
]

"""Roots of many functions at once."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np

from gpu_lsmc.base.arrays import Floats, Integers

RowFunction = Callable[[Floats, Integers], Floats]
"""Takes a point for each row that is still unsolved, and the numbers of those rows."""


def find_roots(
    function: RowFunction, rows: Integers, low: Floats, high: Floats, within: float
) -> Floats:
    """Each row's root between its `low` and `high`; NaN where the sign does not change."""
    from scipy.optimize import elementwise  # It takes longer to import than a chain to solve.

    found = elementwise.find_root(
        cast(Any, function), (low, high), args=(rows,), tolerances={"xatol": within}
    )
    return np.where(found.success, found.x, np.nan)

"""Arguments that are arrays, checked and laid out as columns."""

import numpy as np
from numpy.typing import ArrayLike

from gpu_lsmc.base.arrays import Floats, Mask
from gpu_lsmc.base.errors import InputError
from gpu_lsmc.base.times import parse_years


def as_columns(**given: ArrayLike) -> tuple[tuple[int, ...], list[Floats]]:
    """The arguments' common shape, and each as a flat array of finite numbers."""
    shape: tuple[int, ...] = ()
    arrays = []
    for name, value in given.items():
        try:
            if np.asarray(value).dtype.kind in "mM":
                raise TypeError
            arrays.append(np.asarray(value, dtype=np.float64))
            shape = np.broadcast_shapes(shape, arrays[-1].shape)
        except (TypeError, ValueError):
            raise InputError(f"{name}: must be numbers in a shape that fits {shape}") from None
        require(name, np.isfinite(arrays[-1]), "a finite number")
    return shape, [np.broadcast_to(array, shape).ravel() for array in arrays]


def in_years(maturity: ArrayLike) -> ArrayLike:
    """Numbers are left to `as_columns`."""
    try:
        if (array := np.asarray(maturity)).dtype.kind in "fiu":
            return array
        return np.reshape([parse_years(each) for each in array.flat], array.shape)
    except ValueError as error:
        raise InputError(f"maturity: {error}") from None


def require(field: str, holds: Mask, rule: str) -> None:
    if not np.all(holds):
        raise InputError(f"{field}: must be {rule}, and is not at index {np.argmin(holds)}")

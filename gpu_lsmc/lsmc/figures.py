"""The entries of an output that has an uncertainty of its own, as each Greek has."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gpu_lsmc.base.arrays import Floats, Integers


@dataclass(frozen=True)
class Figures:
    means: Floats
    stderrs: Floats
    biases: Floats
    """As far as the run itself shows them."""
    reach: float
    """What a typical move of the input multiplies an entry by, to give a change in the price."""
    form: Integers
    """The entry in each place of the output: a number, a list or a matrix. −1 stands for 0."""

    def shaped(self, entries: Floats) -> Any:
        return np.append(entries, 0.0)[self.form].tolist()

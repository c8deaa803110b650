"""The parts of a simulation: what a model, a payoff and a control become once dates are known.

Each part has two faces. `code` and `numbers` describe it to the compiled backends, and its methods
are the same mathematics in NumPy. A path's state is an array of [numbers, paths]; steps count
from 0, and step `s` ends at `times[s]`. All money is discounted to today.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np

from gpu_lsmc.arrays import Floats


@dataclass(frozen=True)
class Code:
    """A C++ type, and the header in cuda_kernels/ that defines it. It holds no market numbers."""

    type: str
    header: str


@dataclass(frozen=True)
class Numbers:
    """A part's parameters, as the `Parameters` struct in job.h reads them."""

    fixed: Floats = field(default_factory=lambda: np.zeros(0))
    steps: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    """One row for each step."""


@dataclass(frozen=True)
class Market:
    """What a model shows of its state at one date; the first axis of each is assets."""

    spot: Floats
    log_return: Floats
    """ln(spot / today's spot)."""


@dataclass(frozen=True)
class Quote:
    """What a payoff makes of the market at one date."""

    value: Floats
    """The exercise value. A path is in the money where it is positive."""
    summary: Floats
    """[summaries, paths] quantities that a basis may use, such as the basket's value."""


class Part(ABC):
    code: Code
    numbers: Numbers


class Process(Part):
    """A model on a time grid."""

    assets: int
    shocks: int
    """How many normals a step takes."""

    @abstractmethod
    def observe(self, step: int, state: Floats) -> Market:
        """The market at the end of a step."""


class Claim(Part):
    """A payoff on a time grid."""

    @abstractmethod
    def quote(self, step: int, market: Market) -> Quote: ...


class Control(Part):
    """A martingale whose value at the stopping time is subtracted from each cash flow."""

    name: str
    initial: float
    """Its value today."""
    exact: bool = False
    """Whether it is the contract's own European value, and so a floor on the continuation.

    Its coefficient is then 1. Otherwise the coefficient is estimated from pilot paths.
    """

    @abstractmethod
    def value(self, step: int, market: Market) -> Floats: ...

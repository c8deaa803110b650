"""The parts of a simulation: what a model, a payoff and a control become once dates are known.

Each part has two faces. `code` and `numbers` describe it to the compiled backends, and its methods
are the same mathematics in NumPy. A path's state is an array of [numbers, paths]; steps count
from 0, and step `s` ends at `times[s]`. All money is discounted to today.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from gpu_lsmc.arrays import Floats


@dataclass(frozen=True)
class Code:
    """A C++ type, and the header in cuda_kernels/ that defines it. It holds no market numbers."""

    type: str
    header: str
    generated: str = ""
    """Declarations to place after the header, made by the package and never from users' text."""


@dataclass(frozen=True)
class Numbers:
    """A part's parameters, as the `Parameters` struct in job.h reads them."""

    fixed: Floats = field(default_factory=lambda: np.zeros(0))
    steps: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    """One row for each step."""


class Draws(Protocol):
    """Random numbers for every path: a pure function of the arguments, as in sampler.h."""

    def normals(self, step: int, count: int) -> Floats:
        """[count, paths] standard normals: the model's main shocks, which samplers stratify."""

    def uniforms(self, step: int, block: int) -> Floats:
        """[4, paths] further uniforms in (0, 1), independent for each `block`."""


@dataclass(frozen=True)
class Market:
    """What a model shows of its state at one date; the first axis of each is assets or factors."""

    spot: Floats
    log_return: Floats
    """ln(spot / today's spot)."""
    factor: Floats
    """Other state that the continuation value depends on, such as the variance."""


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
    state_size: int = 0
    """How many numbers the part carries along each path."""

    def start(self, paths: int) -> Floats:
        """The part's state today."""
        return np.zeros((self.state_size, paths))


class Process(Part):
    """A model on a time grid."""

    assets: int
    factors: int = 0
    """The length of `Market.factor`."""
    shocks: int
    """How many of `Draws.normals` a step takes."""

    @abstractmethod
    def advance(self, step: int, state: Floats, draws: Draws) -> Floats:
        """The state at the end of a step, from the state at its start."""

    @abstractmethod
    def observe(self, step: int, state: Floats) -> Market:
        """The market at the end of a step."""


class Observer(Part):
    """A part that watches the market, and may remember what it has seen."""

    def update(self, step: int, state: Floats, market: Market) -> Floats:
        """The part's state after seeing the market at the end of a step."""
        return state


class Claim(Observer):
    """A payoff on a time grid."""

    deflated: bool = False
    """Whether the regression is of the continuation premium, in money of its own date.

    The exercise value may then be a realised one that is not yet known at the date, every path
    counts as in the money, and the quote's last summary is the numeraire.
    """

    @abstractmethod
    def quote(self, step: int, state: Floats, market: Market) -> Quote: ...


class Control(Observer):
    """A martingale whose value at the stopping time is subtracted from each cash flow."""

    name: str
    initial: float
    """Its value today."""
    exact: bool = False
    """Whether it is the contract's own European value, and so a floor on the continuation.

    Its coefficient is then 1. Otherwise the coefficient is estimated from pilot paths.
    """
    markov: bool = True
    """False if it depends on the past in a way that no basis could fit, as a hedge's gains do.

    The regression then targets the cash flow less the control's future change alone.
    """

    @abstractmethod
    def value(self, step: int, state: Floats, market: Market) -> Floats: ...

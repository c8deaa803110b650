"""The parts of a simulation: what a model, a payoff and a control become on a timeline.

Each part has two faces. `code` and `numbers` describe it to the compiled backends, and its methods
are the same mathematics in NumPy. A part's state is an array of [numbers, paths]. All money is
discounted to the timeline's start.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.parts.surprises import Draws as Draws
from gpu_lsmc.parts.surprises import Jumping, Surprise
from gpu_lsmc.parts.terms import Feature, Term, polynomial


@dataclass(frozen=True)
class Code:
    """A C++ type, and the headers in cuda_kernels/ that define it. It holds no market numbers."""

    type: str
    headers: tuple[str, ...]
    generated: str = ""
    """Definitions that follow the headers."""
    surprises: bool = False
    """Whether a model's type has a `Surprise`, without which no hedge is learned."""


@dataclass(frozen=True)
class Numbers:
    """A part's parameters, as the `Parameters` struct in arguments.h reads them."""

    fixed: Floats = field(default_factory=lambda: np.zeros(0))
    rows: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    """One for each point of the timeline."""


@dataclass(frozen=True)
class Market:
    """What a model shows of its state at one point. The last axis of each array is paths."""

    spot: Floats
    log_return: Floats
    """ln(spot / today's spot), less any shift in both."""
    factor: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    """What else the model shows, such as its variance."""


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
    start: Floats = np.zeros(0)
    """The state that every path starts in."""


class Process(Part):
    """A model on a timeline."""

    assets: int
    normals: int
    """How many a step takes."""
    uniforms: int = 0
    factors: tuple[Feature, ...] = ()
    """The volatility's state, which a basis needs as well as the prices."""
    variance_power: float = 0.0
    """Of the factor, that the price's variance follows within a step."""

    @abstractmethod
    def advance(self, point: int, state: Floats, draws: Draws) -> Floats:
        """The state at a point, from the state at the one before."""

    @abstractmethod
    def observe(self, point: int, state: Floats) -> Market: ...

    def pay(self, point: int, state: Floats) -> Floats:
        """The state once the dividends that open the step to a point are paid."""
        return state

    def surprise(self, point: int, opened: Floats, closed: Floats, normal: Floats) -> Surprise:
        """In the step to a point, between two states. It is needed if `code.surprises`."""
        raise NotImplementedError

    def jumping(self, point: int) -> Jumping | None:
        """In the step to a point, if the state starts with log returns that jump."""
        return None

    def odds(self) -> Floats:
        """The numbers that decide which events a path has, in which it therefore has no slope."""
        return np.zeros(0)

    def loadings(self) -> Floats | None:
        """[assets, normals]: the move in today's log prices that each of the first normals is
        worth. None unless the state is only prices, and an asset's inputs move no other's."""
        return None

    def log_means(self, power: float) -> Floats | None:
        """ln E[exp(power · log return)] at each point, if one asset's steps are independent."""
        return None

    def tilted(self, power: float) -> "Process":
        """With each path's chance in proportion to that exponential. It needs `log_means`."""
        raise NotImplementedError


class Claim(Part):
    """A payoff on a timeline."""

    variables: list[Feature]
    """What its value depends on, volatility apart: the features of a named basis."""
    factor_degree: int = 3
    """The default degree to which volatility factors enter `basis=polynomial`."""
    premium: bool = False
    """Whether to regress the continuation value less the exercise value."""
    accrues: bool = False
    """Whether its value is the cash flows so far, so that a path may stop at any value."""
    checked: bool = False
    """Whether its value can be undefined, which must then fail the price."""
    smooth: bool = False
    """Whether its value has no jumps, so that a path's slope in an input tells the price's."""

    def update(self, point: int, before: Market, after: Market, state: Floats) -> Floats:
        """The state at the end of a step, given the market at both ends."""
        return state

    @abstractmethod
    def quote(self, point: int, market: Market, state: Floats) -> Quote: ...

    def terms(self, degree: int | None) -> list[Term]:
        """The regressors of `basis=polynomial`, volatility apart, the most useful first."""
        return polynomial(self.variables, 3 if degree is None else degree)


class Control(Part):
    """A martingale whose value at the stopping time is subtracted from each cash flow."""

    name: str
    initial: float = 0.0
    """Its value at the start."""
    exact: bool = False
    """Whether it is the contract's own European value, and so a floor on the continuation.

    Its coefficient is then 1. Otherwise the coefficient is estimated from pilot paths.
    """
    informative: bool = False
    """Whether it resembles the continuation value, and so makes a good regressor."""

    def update(
        self, point: int, before: Market, after: Market, held: Floats, state: Floats
    ) -> Floats:
        """As `Claim.update`. `held` is the claim's state at the start of the step."""
        return state

    @abstractmethod
    def value(self, point: int, market: Market, state: Floats) -> Floats: ...

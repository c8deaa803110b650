"""The stages of which a plan is composed, each with the operations that a backend gives it.

A stage is data. Each backend has a class for it, which owns its buffers and kernels, and whose
operations act on a whole batch.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, Literal, Protocol, TypeVar

from gpu_lsmc.simulation.totals import Deposit

Operations = TypeVar("Operations", covariant=True)

Decision = Literal["fitted", "leave_one_out", "value"]
"""Exercise against the fit; against the fit without the path; or take the fit as the value."""


@dataclass(frozen=True)
class Stage(Generic[Operations]):
    def results(self, dates: int) -> dict[str, int]:
        """The name and length of each thing that it returns for a member."""
        return {}


class PathOperations(Protocol):
    def begin(self, stream: int, stride: int) -> None:
        """Take a stream's paths, to visit every `stride`th date from the last."""

    def step_back(self, date: int) -> None:
        """Bring them to the last date, or to the next before where they stand."""

    def supply(self, date: int, columns: Sequence[Any]) -> None:
        """Give the only member's paths their state at a date: an array for each number."""


class StoredPaths(Stage[PathOperations]):
    """The continuous state: prices, variances and averages."""


class CashFlowOperations(Protocol):
    def observe(self, regress: bool) -> None:
        """Note what each move would pay where the paths stand. With `regress`, a fit follows."""

    def choose(self, decision: Decision) -> None:
        """Take each path's best move there, by the date's continuation value."""

    def collect(self, deposit: Deposit) -> None: ...


class CashFlows(Stage[CashFlowOperations]):
    """The discrete state: what each path goes on to pay from each mode, and the moves open to it.

    A plain option has one mode, alive, and two moves: exercise and hold.
    """


class PilotOperations(Protocol):
    def run(self) -> None:
        """Find each date's feature scales, and the control's coefficient."""


@dataclass(frozen=True)
class Pilot(Stage[PilotOperations]):
    """A few paths drawn beforehand."""

    paths: int


class DisplayOperations(Protocol):
    def show(self) -> Any:
        """[variables, paths] of the only member, where its paths stand."""


@dataclass(frozen=True)
class Display(Stage[DisplayOperations]):
    """Hands out paths: so many of the spots and then the factors."""

    variables: int


class FreshOperations(Protocol):
    def follow(self, deposit: Deposit, stride: int, draws: int, market: int, decider: int) -> None:
        """Run paths forward in one of the plan's markets. They follow the rule as it reads with
        the payoff and control of the market `decider`."""


@dataclass(frozen=True)
class FreshPaths(Stage[FreshOperations]):
    """Paths that no fit has seen, and that are not stored."""

    count_stops: bool = False
    """Whether to return how many of the last that were followed exercised at each date."""

    def results(self, dates: int) -> dict[str, int]:
        return {"stopped": dates} if self.count_stops else {}


class DualityOperations(Protocol):
    def measure(self) -> None:
        """Put in the total how far each outer path's best date pays above the rule's martingale."""


@dataclass(frozen=True)
class Duality(Stage[DualityOperations]):
    """Andersen and Broadie's nested paths."""

    outer_paths: int
    inner_draws: int
    one_date: bool = False
    """Whether inner paths end at the next date, on the learned surface, and not by the rule."""

    total: ClassVar[str] = "duality_gap"
    """Its own, with an entry for each outer path."""

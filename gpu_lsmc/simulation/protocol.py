"""What the induction asks of a backend."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Any, NamedTuple, Protocol, Self, TypeVar

import numpy as np

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.simulation.plan import Member, Plan, Shape
from gpu_lsmc.simulation.stages import Stage
from gpu_lsmc.simulation.surfaces import Surfaces
from gpu_lsmc.simulation.totals import Total

T = TypeVar("T")


class Rule(NamedTuple):
    """A fitted exercise rule, on every date."""

    coefficients: Floats
    """[dates, regressors]."""
    scaling: Floats
    """[dates, features, (centre, 1 / spread)]."""
    reach: Floats
    """[dates, (lowest, highest)] of the first asset's price, among the regressed pilot paths."""
    control_coefficient: float
    surfaces: Surfaces | None = None
    """Where there are any, the coefficients are of what they miss."""

    def spots(self, date: int, count: int) -> Floats:
        """Evenly spaced over a date's reach."""
        lowest, highest = self.reach[date]
        return np.linspace(float(lowest), float(highest), count)


class Run(ABC):
    """A batch on a backend: its rule, totals and results, and the stages that work on them."""

    def __init__(self, shape: Shape, makers: Mapping[type, Callable[[Any, Any], Any]]) -> None:
        """`makers` has the backend's class for each kind of stage."""
        self.shape, self._makers = shape, makers
        self._stages: dict[type, Any] = {}
        for stage in shape.stages:
            made = self.make(stage)
            self._stages |= dict.fromkeys((*type(stage).__mro__, *type(made).__mro__), made)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        """Stages and their run refer to each other, so arrays would wait for the collector."""
        for made in self._stages.values():
            vars(made).clear()
        vars(self).clear()

    def make(self, stage: Stage[T]) -> T:
        made: T = self._makers[type(stage)](self, stage)
        return made

    def __getitem__(self, kind: type[Stage[T]]) -> T:
        """The operations of the plan's stage of a kind."""
        operations: T = self._stages[kind]
        return operations

    def find(self, maker: type[T]) -> T:
        """The same by the backend's own class, for a stage that builds on it."""
        made: T = self._stages[maker]
        return made

    @abstractmethod
    def estimate(self, name: str, total: Total) -> None:
        """Keep a total's mean over the draws, and that mean's variance."""

    @abstractmethod
    def fetch(self) -> Floats:
        """[members, `Shape.results`]."""

    @abstractmethod
    def export(self) -> Rule:
        """The only member's rule."""

    @abstractmethod
    def adopt(self, rule: Rule) -> None:
        """Give the only member a rule, in place of the pilot and the fits."""


class Footprint(NamedTuple):
    """The bytes that a plan takes."""

    member: int
    reserved: int = 0
    """By a batch besides, however few its members and paths."""


class Backend(Protocol):
    name: str
    batch_paths: int
    """How many paths in all make a batch worth launching."""
    arrays: Any
    """The module whose arrays it takes and gives: numpy or cupy."""

    def describe(self) -> dict[str, str]: ...

    def device(self) -> int | None:
        """The number of the device in use, or None on the host."""

    def free_memory(self) -> int: ...

    def footprint(self, plan: Plan) -> Footprint: ...

    def guarded(self) -> AbstractContextManager[None]:
        """Within it, the machine's faults are `BackendError`, or else `MemoryError`."""

    def start(self, members: Sequence[Member], shape: Shape) -> AbstractContextManager[Run]:
        """Allocate a batch of one shape. Use it within `guarded`."""

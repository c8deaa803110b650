"""What the engines ask of every model."""

import math
from abc import abstractmethod
from collections.abc import Callable
from datetime import date
from typing import ClassVar, Self

import numpy as np

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.base.fields import Value
from gpu_lsmc.parts import Process
from gpu_lsmc.parts.timeline import Timeline


class Model(Value):
    name: ClassVar[str]
    """The record's `model` field."""
    unused: ClassVar[tuple[str, ...]] = ()
    """The fields that it inherits, and takes only as zero."""

    @property
    @abstractmethod
    def assets(self) -> int: ...

    @abstractmethod
    def process(self, timeline: Timeline) -> Process: ...

    def for_assets(self, assets: int | None) -> Self:
        """The model to use with a payoff that fixes the number of assets, or doesn't (None)."""
        return self

    def events(self, horizon: float) -> Floats:
        """Times that no step may straddle."""
        return self.drops(horizon)

    def drops(self, horizon: float) -> Floats:
        """The times just after which prices fall by a known amount."""
        return np.zeros(0)

    def longest_step(self, horizon: float, steps_per_year: float | None) -> float:
        """In years, given what the user asked for. Infinite if steps of any length are exact."""
        return math.inf

    def american_dates(self, horizon: float) -> int:
        """The even number of exercise dates from which to extrapolate to continuous exercise."""
        return 64

    def doubts(self) -> tuple[str, ...]:
        """Warnings about values that are possible but look like slips."""
        return ()

    def in_years(self, years_to: Callable[[date], float]) -> Self:
        """The model with any calendar dates as years from today; itself if it has none."""
        return self

    def check_simulated(self) -> None:
        """Raise `InputError` if it has no paths as it stands."""

    def doubts_within(self, horizon: float, in_years: Self) -> tuple[str, ...]:
        """Warnings about its schedules, for a contract of this life."""
        return ()

"""What the engines ask of every payoff."""

import math
from abc import abstractmethod
from typing import Self

from gpu_lsmc.base.fields import Value
from gpu_lsmc.contracts.exercise import Exercise
from gpu_lsmc.models.model import Model
from gpu_lsmc.parts import Claim
from gpu_lsmc.parts.timeline import Timeline


class Payoff(Value):
    @property
    def assets(self) -> int | None:
        """The number of assets, if the payoff fixes it."""
        return None

    @property
    def dated(self) -> bool:
        """Whether it has calendar dates of its own."""
        return False

    def doubts(self, model: Model) -> tuple[str, ...]:
        """Warnings about values that are possible but look like slips."""
        return ()

    def as_struck(self, model: Model) -> Self:
        """With whatever it takes from today's prices written in, so that those may be moved."""
        return self

    @abstractmethod
    def check(self, model: Model, exercise: Exercise) -> None:
        """Raise `InputError` unless the payoff can be written on this market and exercise."""

    @abstractmethod
    def intrinsic(self, model: Model) -> float:
        """The value of exercising today."""

    @abstractmethod
    def claim(self, model: Model, timeline: Timeline) -> Claim: ...

    def end(self, horizon: float) -> float:
        """How far paths must run, given the last chance to exercise."""
        return horizon

    def longest_step(self, horizon: float, steps_per_year: float | None) -> float:
        """In years. Infinite unless the payoff watches the market between exercise dates."""
        return math.inf

"""What the engines ask of every model."""

from abc import abstractmethod
from typing import ClassVar, Self

from gpu_lsmc.arrays import Floats
from gpu_lsmc.fields import Value
from gpu_lsmc.parts import Process


class Model(Value):
    name: ClassVar[str]
    """The record's `model` field."""

    @property
    @abstractmethod
    def assets(self) -> int: ...

    @abstractmethod
    def discount(self, times: Floats) -> Floats:
        """Today's value of 1 paid at each time."""

    @abstractmethod
    def process(self, times: Floats) -> Process:
        """The model on a grid of increasing times after today."""

    def for_assets(self, assets: int | None) -> Self:
        """The model to use with a payoff that fixes the number of assets, or doesn't (None)."""
        return self

    def american_dates(self, horizon: float) -> int:
        """The even number of exercise dates from which to extrapolate to continuous exercise."""
        return 64

    def doubts(self) -> tuple[str, ...]:
        """Warnings about values that are possible but look like slips."""
        return ()

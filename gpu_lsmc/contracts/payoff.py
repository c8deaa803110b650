"""What the engines ask of every payoff."""

from abc import abstractmethod

from gpu_lsmc.arrays import Floats
from gpu_lsmc.contracts.exercise import Exercise
from gpu_lsmc.fields import Value
from gpu_lsmc.models.model import Model
from gpu_lsmc.parts import Claim, Process
from gpu_lsmc.terms import Term


class Payoff(Value):
    @property
    def assets(self) -> int | None:
        """The number of assets, if the payoff fixes it."""
        return None

    @abstractmethod
    def check(self, model: Model, exercise: Exercise) -> None:
        """Raise `InputError` unless the payoff can be written on this market and exercise."""

    @abstractmethod
    def intrinsic(self, model: Model) -> float:
        """The value of exercising today."""

    @abstractmethod
    def claim(self, model: Model, times: Floats) -> Claim:
        """The payoff on a time grid."""

    @abstractmethod
    def terms(self, process: Process, degree: int | None) -> list[Term]:
        """The regressors of `basis=auto`, the most useful first."""

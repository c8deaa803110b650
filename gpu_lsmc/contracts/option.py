"""A payoff with its exercise right."""

from gpu_lsmc.base.errors import InputError
from gpu_lsmc.base.fields import Value
from gpu_lsmc.contracts.exercise import Exercise
from gpu_lsmc.contracts.payoff import Payoff
from gpu_lsmc.models.model import Model


class Option(Value):
    """The right to take `payoff` once, when `exercise` allows."""

    payoff: Payoff
    exercise: Exercise

    def __init__(self, payoff: Payoff, exercise: Exercise) -> None:
        if not isinstance(payoff, Payoff):
            raise InputError(f"payoff: must be a payoff such as Put, not {type(payoff).__name__}")
        if not isinstance(exercise, Exercise):
            raise InputError(
                f"exercise: must be American, Bermudan or European, not {type(exercise).__name__}"
            )
        super().__init__(payoff=payoff, exercise=exercise)

    def check(self, model: Model) -> None:
        """Raise `InputError` unless the option can be written on this model's market."""
        self.payoff.check(model, self.exercise)

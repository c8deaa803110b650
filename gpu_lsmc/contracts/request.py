"""One thing to price, and the settings of a method that can price it."""

from collections.abc import Callable
from dataclasses import dataclass

from gpu_lsmc.base.errors import InputError, PricingError
from gpu_lsmc.base.fields import Value
from gpu_lsmc.base.result import Result
from gpu_lsmc.contracts.option import Option
from gpu_lsmc.models.model import Model

Progress = Callable[[float], None]
"""Called with the work just done, in contracts: the calls for one contract add up to 1."""

Outcome = Result | PricingError


class Engine(Value):
    """A pricing method with its settings."""

    def check(self, option: Option, model: Model) -> None:
        """Raise `InputError` if this method cannot honour the contract."""


@dataclass(frozen=True)
class Request:
    """An option, a model and a method that are known to fit together."""

    option: Option
    model: Model
    method: Engine

    def __post_init__(self) -> None:
        for name, kind in (("option", Option), ("model", Model), ("method", Engine)):
            if not isinstance(given := getattr(self, name), kind):
                raise InputError(f"{name}: must be a {kind.__name__}, not {type(given).__name__}")
        model = self.model.for_assets(self.option.payoff.assets)
        object.__setattr__(self, "model", model)
        self.option.check(model)
        self.method.check(self.option, model)

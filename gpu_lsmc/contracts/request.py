"""One thing to price, and the settings of a method that can price it."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import time

from gpu_lsmc.base.errors import InputError, PricingError, unusable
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
    remarks: tuple[str, ...] | None = None
    """Doubts about the model's dates as they were given. None until they have been looked at."""

    def __post_init__(self) -> None:
        for name, kind in (("option", Option), ("model", Model), ("method", Engine)):
            if not isinstance(given := getattr(self, name), kind):
                raise InputError(f"{name}: must be a {kind.__name__}, not {type(given).__name__}")
        exercise = self.option.exercise
        model = self._on_calendar(self.model).for_assets(self.option.payoff.assets)
        if self.remarks is None:
            object.__setattr__(self, "remarks", self.model.doubts_within(exercise.horizon, model))
        object.__setattr__(self, "model", model)
        self.option.check(model)
        self.method.check(self.option, model)

    def _on_calendar(self, model: Model) -> Model:
        """With its dates in years. A valuation date that served only for that is dropped."""
        exercise = self.option.exercise
        dated = model.in_years(lambda day: exercise.years_to(day, time()))
        unused = {"valuation_date": None, "day_count": "act/365"}
        needed = exercise.uses_calendar or self.option.payoff.dated
        for name, default in () if needed else unused.items():
            if getattr(exercise, name) != default:
                if dated is model:
                    raise unusable(name, "has no meaning without expiry or another date")
                option = self.option.replace(exercise=exercise.replace(**unused))
                object.__setattr__(self, "option", option)
        return dated

    def doubts(self) -> tuple[str, ...]:
        """Warnings about values that are possible but look like slips."""
        return (*self.option.payoff.doubts(self.model), *self.model.doubts(), *(self.remarks or ()))

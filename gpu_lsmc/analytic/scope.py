"""What an engine honours. Whatever is not listed is refused, so no field is ever ignored."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

from gpu_lsmc.base.errors import InputError
from gpu_lsmc.base.fields import Value
from gpu_lsmc.contracts.exercise import American, Bermudan, European, Exercise
from gpu_lsmc.contracts.option import Option
from gpu_lsmc.contracts.scripted import Scripted
from gpu_lsmc.contracts.vanilla import Call, Put
from gpu_lsmc.models.model import Model

_PAYOFF = frozenset({"strike", "underlying", "weights"})
# All of these reach the engines through `Exercise.horizon` and `Exercise.times`.
_EXERCISE = frozenset(
    {"maturity", "dates", "exercise_times"}
    | {"valuation_date", "expiry", "expiry_time", "exercise_dates", "day_count"}
)
_DIFFUSION = frozenset({"spot", "rate", "vol", "correlation"})
_MERTON = {"jump_intensity", "jump_mean", "jump_vol"}
_KOU = {"jump_intensity", "jump_up_probability", "jump_up_rate", "jump_down_rate"}
_MODEL = {
    "gbm": _DIFFUSION | {"dividend_yield"},
    "exp_ou": _DIFFUSION | {"reversion", "level"},
    "merton": _DIFFUSION | {"dividend_yield"} | _MERTON,
    "kou": _DIFFUSION | {"dividend_yield"} | _KOU,
    "displaced_jump": _DIFFUSION | {"shift"} | _MERTON | _KOU,
}
_ABLE: dict[type[Exercise], str] = {European: "closed_form", American: "tree", Bermudan: "tree"}


@dataclass(frozen=True)
class Scope:
    exercises: tuple[type[Exercise], ...]
    underlyings: Mapping[str, tuple[str, ...]]
    """The values of `underlying` that are priced under each model."""
    more: frozenset[str] = frozenset()
    """The fields that it honours, beyond those that every engine does."""

    def check(self, engine: str, option: Option, model: Model) -> None:
        """Raise `InputError`, and never `unusable`: no part of a contract may be dropped."""
        payoff, exercise = option.payoff, option.exercise
        if isinstance(payoff, Scripted):
            raise InputError(
                f"engine: {engine} cannot price a {type(payoff).__name__.lower()}; use engine=lsmc"
            )
        if not isinstance(payoff, Put | Call) or type(payoff) not in (Put, Call):
            raise InputError(f"payoff: engine={engine} prices only puts and calls; use engine=lsmc")
        if (underlyings := self.underlyings.get(model.name)) is None:
            raise InputError(
                f"model: engine={engine} takes {' or '.join(self.underlyings)}, "
                f"not {model.name}; use engine=lsmc"
            )
        if payoff.underlying not in underlyings:
            raise InputError(
                f"underlying: under {model.name}, engine={engine} takes "
                f"{' or '.join(underlyings)}, not {payoff.underlying}; use engine=lsmc"
            )
        if type(exercise) not in self.exercises:
            able = _ABLE.get(type(exercise)) if payoff.underlying != "basket" else None
            raise InputError(
                f"exercise: engine={engine} cannot price {type(exercise).__name__.lower()} "
                f"exercise; use engine={able or 'lsmc'}"
            )
        for part, known in ((payoff, _PAYOFF), (exercise, _EXERCISE), (model, _MODEL[model.name])):
            for name, default in _other_fields(type(part), known | self.more):
                value = getattr(part, name)
                if value != default and value != (default,) * model.assets:
                    gridded = payoff.underlying in GRID.underlyings.get(model.name, ())
                    able = "grid" if gridded and name in GRID.more else "lsmc"
                    raise InputError(f"{name}: engine={engine} cannot honour it; use engine={able}")


GRID = Scope(
    (American, Bermudan, European),
    {"gbm": ("single",)},
    frozenset({"lockout", "rate_curve", "vol_curve", "dividends", "dividend_model"}),
)


@cache
def _other_fields(kind: type[Value], known: frozenset[str]) -> list[tuple[str, Any]]:
    return [(name, info.default) for name, info in kind.model_fields.items() if name not in known]

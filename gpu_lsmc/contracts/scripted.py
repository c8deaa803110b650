"""Contracts with memory and two sides. Each is a script, be it the user's own or a template's."""

import json
import math
from abc import abstractmethod
from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import BeforeValidator, Field

from gpu_lsmc.base.errors import InputError, unusable
from gpu_lsmc.base.fields import Number, PerAsset, as_list
from gpu_lsmc.contracts.averaging import Averaging, equity
from gpu_lsmc.contracts.exercise import Exercise
from gpu_lsmc.contracts.expressions.tree import ordered
from gpu_lsmc.contracts.payoff import Payoff
from gpu_lsmc.contracts.scripts.binding import Contract, History, bind
from gpu_lsmc.contracts.scripts.lexicon import Given, parse_parameters
from gpu_lsmc.contracts.scripts.program import Listing, Program
from gpu_lsmc.contracts.scripts.schedules import is_dated
from gpu_lsmc.contracts.scripts.syntax import ScriptParser
from gpu_lsmc.models.equity import EquityModel
from gpu_lsmc.models.model import Model
from gpu_lsmc.parts import Claim
from gpu_lsmc.parts.timeline import Timeline

Source = tuple[str, Mapping[str, Given]]
"""A script, and its parameters."""


class Scripted(Payoff):
    steps: ClassVar[int] = 64
    """Over its life, if it watches the market between dates."""
    least: ClassVar[float] = 0.0
    """That it can be worth."""

    @abstractmethod
    def source(self, model: EquityModel, exercise: Exercise) -> Source: ...

    @property
    @abstractmethod
    def continuous(self) -> bool:
        """Whether it watches the market between its dates."""

    @property
    def dated(self) -> bool:
        return is_dated(*dict(self).values())

    def bound(self, model: Model, exercise: Exercise) -> Contract:
        return _bound(self, equity(model), exercise)

    def check(self, model: Model, exercise: Exercise) -> None:
        for name in ("initial_prices", "past_average"):
            given = getattr(self, name, None)
            if isinstance(given, tuple) and len(given) != model.assets:
                raise InputError(f"{name}: has {len(given)} entries for {model.assets} assets")
        self.bound(model, exercise)

    def as_struck(self, model: Model) -> Self:
        if "initial_prices" not in type(self).model_fields or dict(self)["initial_prices"]:
            return self
        return self.replace(initial_prices=equity(model).spot)

    def intrinsic(self, model: Model) -> float:
        """Any choice today is the script's to make."""
        return 0.0

    def claim(self, model: Model, timeline: Timeline) -> Claim:
        raise InputError(
            f"type: a {type(self).__name__} has no single rule of exercise; it can be priced"
        )

    def longest_step(self, horizon: float, steps_per_year: float | None) -> float:
        if not self.continuous:
            return math.inf
        return 1 / steps_per_year if steps_per_year else horizon / self.steps


@lru_cache(maxsize=256)
def _bound(payoff: Scripted, model: EquityModel, exercise: Exercise) -> Contract:
    fields, spots = dict(payoff), model.each("spot")
    initial, average = (
        spots if fields.get(name) is None else np.full(len(spots), fields[name])
        for name in ("initial_prices", "past_average")
    )
    history = History(initial, average, fields.get("past_time", 0.0))
    program = ScriptParser(*payoff.source(model, exercise)).program()
    return bind(program, model, exercise, history, fields.get("hazard_rate", 0.0))


class Struck(Scripted):
    initial_prices: PerAsset | None = Field(
        default=None, description="Each asset's price when the trade was struck; default the spots."
    )

    def _check(self) -> None:
        self._require("initial_prices", lambda s: s > 0, "positive")
        super()._check()


class Defaultable(Scripted):
    hazard_rate: Number = Field(
        default=0.0, description="The issuer's defaults a year. At one, the prices fall to zero."
    )

    def _check(self) -> None:
        self._require("hazard_rate", lambda h: 0 <= h <= 1, "0 to 1, such as 0.02 or 2%")
        super()._check()


def _as_text(parameters: object) -> object:
    if isinstance(parameters, str) and parameters.lstrip().startswith("{"):
        with suppress(ValueError, RecursionError):
            parameters = json.loads(parameters)
    if not isinstance(parameters, Mapping):
        return parameters

    def spelt(value: object) -> str:
        return (
            str(value) if (items := as_list(value)) is None else f"[{', '.join(map(str, items))}]"
        )

    return "; ".join(f"{name} = {spelt(value)}" for name, value in parameters.items())


class Script(Struck, Defaultable, Averaging):
    """The user's own contract, in the language of docs/scripts.md."""

    least: ClassVar[float] = -math.inf

    script: str = Field(
        description="A contract's dated events and choices, instead of type.", kw_only=False
    )
    parameters: Annotated[str, BeforeValidator(_as_text)] | None = Field(
        default=None, description="Values for the script's names, such as 'cap = 120; rebate = 2'."
    )
    strike: Number | None = Field(default=None, description="The script's K.")

    def __init__(self, /, script: Any = None, **fields: Any) -> None:
        super().__init__(**({} if script is None else {"script": script}), **fields)

    @property
    def _program(self) -> Program:
        return _parsed(self.script, self.parameters or "", self.strike)

    def _check(self) -> None:
        if self.initial_prices and not any(n.kind == "S" for n in ordered(*self._definitions)):
            raise unusable("initial_prices", "have no meaning unless a definition reads S")
        super()._check()

    @property
    def _definitions(self) -> tuple[Any, ...]:
        return (*self._program.constants, *self._program.starts)

    @property
    def averages(self) -> bool:
        return self._program.uses("A")

    @property
    def continuous(self) -> bool:
        return self._program.continuous

    @property
    def dated(self) -> bool:
        schedules = (block.schedule for block in self._program.blocks)
        return is_dated(*(own.entries for own in schedules if isinstance(own, Listing)))

    @property
    def assets(self) -> int | None:
        nodes = (*self._program.nodes(), *ordered(*self._definitions))
        read = (n.index + 1 for n in nodes if n.kind in ("S", "A") and n.index is not None)
        return max(read, default=None)

    def as_struck(self, model: Model) -> Self:
        reads = any(node.kind == "S" for node in ordered(*self._definitions))
        return super().as_struck(model) if reads else self

    def source(self, model: EquityModel, exercise: Exercise) -> Source:
        return self.script, _parameters(self.parameters or "", self.strike)


def _parameters(text: str, strike: float | None) -> dict[str, Given]:
    given = dict(parse_parameters(text))
    if strike is not None and "K" in given:
        raise unusable("strike", "give either strike or the parameter K")
    return given | ({} if strike is None else {"K": strike})


@lru_cache(maxsize=256)
def _parsed(script: str, parameters: str, strike: float | None) -> Program:
    parser = ScriptParser(script, _parameters(parameters, strike))
    program = parser.program()
    if strike is not None and "K" in parser.unused:
        raise unusable("strike", "has no meaning unless the script reads K")
    if parser.unused:
        raise InputError(f"parameters: the script has no {min(parser.unused)}")
    return program

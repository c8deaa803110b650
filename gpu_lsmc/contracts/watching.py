"""Barrier and lookback options: a put, call or formula that also watches its underlying."""

import re
from collections.abc import Iterator
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field

from gpu_lsmc.base.errors import InputError, unusable
from gpu_lsmc.base.fields import Flag, Number, PerAsset, Word
from gpu_lsmc.base.times import Calendar
from gpu_lsmc.contracts.averaging import Averaging, equity
from gpu_lsmc.contracts.exercise import American, Exercise
from gpu_lsmc.contracts.formula import Formula
from gpu_lsmc.contracts.scripted import Scripted, Source
from gpu_lsmc.contracts.scripts.lexicon import Given
from gpu_lsmc.contracts.scripts.schedules import dates_of
from gpu_lsmc.contracts.vanilla import Call, Put, Underlying, Vanilla
from gpu_lsmc.models.equity import EquityModel
from gpu_lsmc.models.model import Model
from gpu_lsmc.parts import Market
from gpu_lsmc.parts.timeline import Timeline

_PLAIN: dict[str, type[Vanilla] | type[Formula]] = {"put": Put, "call": Call, "formula": Formula}
_EXERCISE = "on exercise {{ if {}gain > 0 {{ holder may {{ pay gain; end exercised }} }} }}"


class Monitored(Scripted):
    monitoring_dates: Calendar | None = Field(
        default=None,
        description="When a barrier or an extreme is read: a count, or a list; default always.",
    )

    def monitoring(self, exercise: Exercise) -> dict[str, Given]:
        """As a script's parameter."""
        if self.monitoring_dates is None:
            return {}
        dates = dates_of("monitoring_dates", self.monitoring_dates, exercise)
        return {"monitoring_dates": dates.coming}


class Watching(Monitored):
    strike: Number | None = None
    underlying: Annotated[Underlying, Word] = "single"
    weights: PerAsset | None = None

    @property
    def watched(self) -> Vanilla:
        """What pays the underlying."""
        past = {n: v for n, v in self if n.startswith("past_") and n in Call.model_fields}
        own = past if self.underlying == "average" else {}
        return Call(0, underlying=self.underlying, weights=self.weights, **own)

    @property
    def assets(self) -> int | None:
        return self.watched.assets

    def check(self, model: Model, exercise: Exercise) -> None:
        self.watched.check(model, exercise)
        super().check(model, exercise)

    def level(self, model: Model) -> float:
        """The underlying, today."""
        claim = self.watched.claim(model, Timeline.today())
        today = Market(claim.spot[:, None], 0 * claim.spot[:, None])
        return float(claim.quote(0, today, claim.start[:, None]).summary[0, 0])

    def definition(self, assets: int) -> tuple[str, dict[str, Given]]:
        """Of X, the underlying."""
        prices = [f"S[{asset}]" for asset in range(assets)]
        weights = self.watched.weights_for(assets).tolist()
        if self.underlying in ("basket", "geometric"):
            terms = prices if self.underlying == "basket" else [f"log({price})" for price in prices]
            total = " + ".join(f"weight_{k} * {term}" for k, term in enumerate(terms))
            text = total if self.underlying == "basket" else f"exp({total})"
            return f"let X = {text}", {f"weight_{k}": weight for k, weight in enumerate(weights)}
        if assets > 1:
            return f"let X = {self.underlying}({', '.join(prices)})", {}
        return f"let X = {'A' if self.underlying == 'average' else 'S'}", {}


class Barrier(Watching, Averaging):
    """A put, a call or a formula that a barrier knocks out, or in."""

    type: Annotated[Literal["put", "call", "formula"], Word] = "formula"
    payoff: str | None = None
    lower_barrier: Number | None = Field(
        default=None, description="Hit when the underlying is at or below it."
    )
    upper_barrier: Number | None = Field(
        default=None, description="Hit when the underlying is at or above it."
    )
    knock: Annotated[Literal["out", "in"], Word] = Field(
        default="out", description="out: a hit ends the option. in: it allows exercise."
    )
    rebate: Number = Field(
        default=0.0, description="Paid at a knock-out, or at maturity if there was no knock-in."
    )
    barrier_hit: Flag = Field(default=False, description="Whether a barrier was hit before today.")

    @property
    def plain(self) -> Vanilla | Formula:
        """Without the barrier."""
        if self.type != "formula" and self.payoff is not None:
            raise unusable("payoff", f"has no meaning with type={self.type}", "type")
        kind = _PLAIN[self.type]
        return kind(**{n: v for n, v in self if n in kind.model_fields and v is not None})

    @property
    def averages(self) -> bool:
        return self.plain.averages or self.underlying == "average"

    @property
    def continuous(self) -> bool:
        return self.monitoring_dates is None or self.averages

    @property
    def assets(self) -> int | None:
        return self.watched.assets or self.plain.assets

    def _barriers(self) -> Iterator[tuple[str, str]]:
        """Each that is given, with the comparison that hits it."""
        ways = {"lower_barrier": "<=", "upper_barrier": ">="}
        return ((name, way) for name, way in ways.items() if getattr(self, name) is not None)

    def _check(self) -> None:
        if not list(self._barriers()):
            raise InputError("lower_barrier: is required, unless upper_barrier is given")
        if self.underlying != "basket" or np.min(self.weights or 0) >= 0:
            for name, _ in self._barriers():
                self._require(name, lambda level: level > 0, "positive, except on a spread")
        lower, upper = self.lower_barrier, self.upper_barrier
        if lower is not None and upper is not None and lower >= upper:
            raise InputError(
                f"lower_barrier: must be below upper_barrier ({upper:g}), not {lower:g}"
            )
        self._require("rebate", lambda cash: cash >= 0, "zero or more")
        self.watched  # noqa: B018 (raises if the underlying is impossible)
        super()._check()

    def check(self, model: Model, exercise: Exercise) -> None:
        self.plain.check(model, exercise)
        super().check(model, exercise)

    def doubts(self, model: Model) -> tuple[str, ...]:
        if self.barrier_hit:
            over = "barrier_hit: has knocked the option out, and any rebate is taken as paid"
            return (over,) * (self.knock == "out")
        level = self.level(model)
        meaning = "that is a hit today"
        if self.monitoring_dates is not None:
            meaning = "only monitoring_dates count; give barrier_hit if one of them saw it so"
        return tuple(
            f"{name}: the underlying is already at or beyond it ({level:g}); {meaning}"
            for name, way in self._barriers()
            if (level - getattr(self, name)) * (1 if way == ">=" else -1) >= 0
        )

    def source(self, model: EquityModel, exercise: Exercise) -> Source:
        definition, given = self.definition(model.assets)
        given |= {name: getattr(self, name) for name, _ in self._barriers()}
        given |= {"K": self.strike or 0.0, "rebate": self.rebate, **self.monitoring(exercise)}
        given |= {"hit": float(self.barrier_hit), "lockout": getattr(exercise, "lockout", 0.0)}
        lines = [definition, f"let gain = {self._gain('X', model.assets)}"]
        lines += ["on [0] { end knocked_out }"] * (self.barrier_hit and self.knock == "out")
        for name, way in self._barriers():
            if self.monitoring_dates is None:
                on_hit = self._on_hit(exercise, self._gain(name, model.assets), "not gapped and ")
                lines.append(f"when X {way} {name} {{ {on_hit} }}")
            else:
                on_hit = self._on_hit(exercise, "gain", "")
                lines.append(f"on monitoring_dates {{ if X {way} {name} {{ {on_hit} }} }}")
        lines.append(_EXERCISE.format("hit and " * (self.knock == "in")))
        lines += ["on maturity { if not hit { pay rebate; end never_in } }"] * (self.knock == "in")
        return "\n".join(lines), given

    def _gain(self, level: str, assets: int) -> str:
        """Of exercise, once the prices are scaled to bring the underlying to a level."""
        if self.payoff is None:
            return f"{level} - K" if self.type == "call" else f"K - {level}"
        if level == "X" or self.underlying == "average":
            return f"({self.payoff})"
        moved = level if assets == 1 and self.weights is None else rf"(\g<0> * ({level} / X))"
        return "(" + re.sub(r"\bS\b(\s*\[[\s0-9]*\])?", moved, self.payoff) + ")"

    def _on_hit(self, exercise: Exercise, gain: str, foreseen: str) -> str:
        """An American is exercised an instant before a knock-out that can be seen coming."""
        if self.knock == "in":
            return "hit = 1"
        early = f"{foreseen}t > lockout and last > rebate"
        early = f"last = {gain}; if {early} {{ pay last; end exercised }}; "
        return early * isinstance(exercise, American) + "pay rebate; end knocked_out"


class Lookback(Watching):
    """A put or a call on the underlying's highest or lowest level."""

    type: Annotated[Literal["put", "call"], Word]
    lookback: Annotated[Literal["floating", "fixed"], Word] = Field(
        default="floating", description="floating: the extreme is the strike. fixed: it meets one."
    )
    past_extreme: Number | None = Field(
        default=None, description="A lookback's highest or lowest level so far; default today's."
    )

    @property
    def continuous(self) -> bool:
        return self.monitoring_dates is None

    def _check(self) -> None:
        if self.underlying == "average":
            raise InputError("underlying: a lookback on an average needs a script")
        if self.lookback == "floating" and self.strike is not None:
            raise unusable("strike", "has no meaning with lookback=floating")
        if self.lookback == "fixed":
            if self.strike is None:
                raise InputError("strike: is required with lookback=fixed")
            self.watched.replace(strike=self.strike)
        if np.min(self.watched.weights or 0) >= 0:
            self._require("past_extreme", lambda level: level > 0, "positive, except on a spread")

    def as_struck(self, model: Model) -> Self:
        return self.replace(past_extreme=self._extreme(equity(model)))

    def _extreme(self, model: EquityModel) -> float:
        return self.level(model) if self.past_extreme is None else self.past_extreme

    def source(self, model: EquityModel, exercise: Exercise) -> Source:
        """A fixed strike is where the extreme starts to count, so it starts no nearer."""
        definition, given = self.definition(model.assets)
        highest = (self.type == "put") == (self.lookback == "floating")
        pick, reach = ("max", "high") if highest else ("min", "low")
        other, start = ("X", "past") if self.lookback == "floating" else ("K", f"{pick}(past, K)")
        update = f"always {{ extreme = {pick}(extreme, {reach}(X)) }}"
        if self.monitoring_dates is not None:
            update = f"on monitoring_dates {{ extreme = {pick}(extreme, X) }}"
        gain = f"extreme - {other}" if highest else f"{other} - extreme"
        lines = [
            definition,
            f"extreme = {start}",
            f"let gain = {gain}",
            update,
            _EXERCISE.format(""),
        ]
        given |= {
            "K": self.strike or 0.0,
            "past": self._extreme(model),
            **self.monitoring(exercise),
        }
        return "\n".join(lines), given

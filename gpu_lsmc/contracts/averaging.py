"""Payoffs on asset prices, and the running average that some of them read."""

from abc import abstractmethod

import numpy as np
from pydantic import Field

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.base.errors import InputError, unusable
from gpu_lsmc.base.fields import Number, PerAsset
from gpu_lsmc.contracts.exercise import Exercise
from gpu_lsmc.contracts.payoff import Payoff
from gpu_lsmc.models.equity import EquityModel
from gpu_lsmc.models.model import Model
from gpu_lsmc.parts import Claim, Market
from gpu_lsmc.parts.timeline import Timeline

_STEPS = 64
"""The trapezoid rule then understates the average's variance by 1 part in 16,000."""


def equity(model: Model) -> EquityModel:
    if not isinstance(model, EquityModel):
        raise InputError(f"model: {model.name} has no asset prices for this payoff to read")
    return model


class Averaging(Payoff):
    past_average: PerAsset | None = Field(
        default=None, description="The average so far, if it began before today."
    )
    past_time: Number = Field(default=0.0, description="The years that past_average covers.")

    @property
    @abstractmethod
    def averages(self) -> bool:
        """Whether the payoff reads the continuous arithmetic average of the price."""

    def _check(self) -> None:
        self._require("past_average", lambda a: a >= 0, "zero or more")
        self._require("past_time", lambda t: t >= 0, "zero or more")
        if not self.averages and (self.past_average is not None or self.past_time):
            field = "past_time" if self.past_time else "past_average"
            raise unusable(field, "has no meaning unless the payoff reads an average")
        if self.past_time and self.past_average is None:
            raise InputError("past_average: is required with past_time")
        if not self.past_time and self.past_average is not None:
            raise InputError("past_time: must be positive with past_average")
        super()._check()


class EquityPayoff(Averaging):
    def check(self, model: Model, exercise: Exercise) -> None:
        assets = equity(model).assets
        if isinstance(self.past_average, tuple) and len(self.past_average) != assets:
            raise InputError(
                f"past_average: has {len(self.past_average)} entries for {assets} assets"
            )

    @abstractmethod
    def claim(self, model: Model, timeline: Timeline) -> "EquityClaim": ...

    def intrinsic(self, model: Model) -> float:
        return self.claim(model, Timeline.today()).intrinsic()

    def longest_step(self, horizon: float, steps_per_year: float | None) -> float:
        if not self.averages:
            return super().longest_step(horizon, steps_per_year)
        return 1 / steps_per_year if steps_per_year else horizon / _STEPS


class EquityClaim(Claim):
    """If the payoff averages, the state is each price's integral over time, by the trapezoid
    rule. Mirrors payoffs/averaging.h."""

    def __init__(self, payoff: EquityPayoff, model: EquityModel, timeline: Timeline) -> None:
        self.spot, self.discount = model.each("spot"), model.discount(timeline)
        self.half_steps = timeline.lengths / 2
        self.elapsed = payoff.past_time + timeline.times
        if payoff.averages:
            past = payoff.past_time * np.asarray(payoff.past_average or 0.0)
            self.start = past + timeline.times[0] * self.spot

    def intrinsic(self) -> float:
        """The value of exercising where the timeline starts."""
        spot = self.spot[:, None]
        with np.errstate(all="ignore"):
            return float(self.quote(0, Market(spot, 0 * spot), self.start[:, None]).value[0])

    def rows(self, *more: Floats) -> Floats:
        """The columns that averaging.h reads, and then the payoff's own."""
        share = np.divide(1, self.elapsed, out=np.zeros(len(self.elapsed)), where=self.elapsed > 0)
        return np.column_stack([self.half_steps, share, *more])

    def spans(self) -> Floats:
        """The years for which each point's price counts in the whole integral."""
        return np.asarray(self.half_steps + np.append(self.half_steps[1:], 0))

    def update(self, point: int, before: Market, after: Market, state: Floats) -> Floats:
        return state + self.half_steps[point] * (before.spot + after.spot) if len(state) else state

    def average(self, point: int, market: Market, state: Floats) -> Floats:
        return state / self.elapsed[point] if self.elapsed[point] else market.spot

"""Callable products on the LIBOR market model. Mirrors payoffs/swaps.h."""

from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.base.errors import InputError
from gpu_lsmc.base.fields import Number, Word
from gpu_lsmc.base.limits import MAX_MATURITY
from gpu_lsmc.contracts.exercise import American, Bermudan, Exercise
from gpu_lsmc.contracts.payoff import Payoff
from gpu_lsmc.models.lmm import LMM
from gpu_lsmc.models.model import Model
from gpu_lsmc.parts import Claim, Code, Market, Numbers, Quote
from gpu_lsmc.parts.terms import Feature, Term, polynomial
from gpu_lsmc.parts.timeline import Timeline, increments


def _lmm(model: Model) -> LMM:
    if not isinstance(model, LMM):
        raise InputError(f"model: a swap needs the forward rates of lmm, which {model.name} lacks")
    return model


def swap_rate(forwards: Floats, tenor: float) -> tuple[Floats, Floats]:
    """The par rate and the annuity of the swap over some forwards, as [periods, paths]."""
    bonds = np.cumprod(1 / (1 + tenor * forwards), axis=0)
    annuity = tenor * bonds.sum(axis=0)
    return (1 - bonds[-1]) / annuity, annuity


class RatePayoff(Payoff):
    swap_notional: Number = Field(description="The swap's notional.")

    def _check(self) -> None:
        self._require("swap_notional", lambda n: n > 0, "positive")
        self._require("swap_end", lambda t: 0 < t <= MAX_MATURITY, f"0 to {MAX_MATURITY:g} years")

    def check(self, model: Model, exercise: Exercise) -> None:
        model = _lmm(model)
        if isinstance(exercise, American):
            raise InputError("exercise: a swap is called on tenor dates; use bermudan or european")
        field = exercise.schedule_field if isinstance(exercise, Bermudan) else "maturity"
        if model.periods(field, exercise.times(1)).min() < 1:
            raise InputError(f"{field}: a swap's first call date must be after today")

    def intrinsic(self, model: Model) -> float:
        raise InputError("maturity: a swap's first call date must be after today")


class Swaption(RatePayoff):
    sign: ClassVar[int]
    """+1 to pay the fixed rate, and −1 to receive it."""

    strike: Number = Field(description="The swap's fixed rate.")
    swap_end: Number = Field(description="Years from today to the swap's last payment.")

    def check(self, model: Model, exercise: Exercise) -> None:
        super().check(model, exercise)
        model = _lmm(model)
        (end,), dates = (
            model.periods("swap_end", self.swap_end),
            model.periods("", exercise.times(1)),
        )
        if end < dates[-1] or end == dates[0]:
            raise InputError(
                "swap_end: must be after the first exercise date, and not before the last"
            )
        model.need(end, "the swap")

    def claim(self, model: Model, timeline: Timeline) -> Claim:
        return SwaptionClaim(self, _lmm(model), timeline)

    def swap_value(self, model: Model, start: float) -> float:
        """Today's value of the swap that starts at a tenor date, to the same side."""
        model = _lmm(model)
        first, end = model.periods("swap_end", np.array([start, self.swap_end]))
        forwards = np.array(model.forwards[:end])
        flows = (
            model.forward_tenor
            * (forwards - self.strike)
            / np.cumprod(1 + model.forward_tenor * forwards)
        )
        return float(self.sign * self.swap_notional * flows[first:].sum())


class PayerSwaption(Swaption):
    """The right to pay `strike` and receive the floating rate, from exercise to `swap_end`."""

    sign: ClassVar[int] = 1


class ReceiverSwaption(Swaption):
    """The right to receive `strike` and pay the floating rate, from exercise to `swap_end`."""

    sign: ClassVar[int] = -1


class SwaptionClaim(Claim):
    """The summaries are the rate of the swap that is left, and the forward that fixes now."""

    premium = True
    factor_degree = 2

    smooth = True

    def __init__(self, payoff: Swaption, model: LMM, timeline: Timeline) -> None:
        self.payoff, self.tenor, self.fixings = payoff, model.forward_tenor, model.fixings(timeline)
        (self.end,) = model.periods("swap_end", payoff.swap_end)
        self.variables = [Feature("summary", 0), Feature("summary", 1)]
        self.code = Code("Swaption", ("payoffs/swaps.h",))
        self.numbers = Numbers(
            np.array(
                [model.forward_tenor, self.end, payoff.sign * payoff.swap_notional, payoff.strike]
            ),
            self.fixings[:, None].astype(float),
        )

    def quote(self, point: int, market: Market, state: Floats) -> Quote:
        first = min(self.fixings[point], self.end - 1)
        rate, annuity = swap_rate(market.spot[first : self.end], self.tenor)
        size = self.payoff.sign * self.payoff.swap_notional * (self.fixings[point] < self.end)
        value = np.maximum(size * (rate - self.payoff.strike) * annuity, 0) * market.factor[0]
        return Quote(value, np.stack([rate, market.spot[first]]))


class CancellableSwap(RatePayoff):
    """Receives the floating rate and pays a range-accrual coupon, each period, until cancelled.

    The coupon is paid only if the long swap rate is at least `spread_floor` above the short one,
    and the floating rate lies in its range. Values are to the side that pays it and may cancel.
    """

    coupon_rate: Number = Field(description="The rate paid when both of its conditions hold.")
    fixed_until: Number = Field(
        default=0.0, description="Years within which the coupon is paid without conditions."
    )
    short_tenor: Number = Field(description="The years of the spread's shorter swap rate.")
    long_tenor: Number = Field(description="The years of the spread's longer swap rate.")
    spread_floor: Number = Field(
        default=0.0, description="The least long less short rate at which the coupon is paid."
    )
    range_low: Number = Field(description="The lowest floating rate at which the coupon is paid.")
    range_high: Number = Field(description="The highest floating rate at which it is paid.")
    coupon_observed: Annotated[Literal["payment", "fixing"], Word] = Field(
        default="payment", description="When a period's conditions are read: payment or fixing."
    )
    swap_end: Number | None = Field(
        default=None, description="Years from today to the swap's last payment."
    )

    def _check(self) -> None:
        super()._check()
        self._require("fixed_until", lambda t: t >= 0, "zero or more")
        self._require("short_tenor", lambda t: t > 0, "positive")
        self._require("long_tenor", lambda t: t >= self.short_tenor, "at least short_tenor")
        self._require("range_high", lambda r: r >= self.range_low, "at least range_low")

    def end(self, horizon: float) -> float:
        return horizon if self.swap_end is None else self.swap_end

    def check(self, model: Model, exercise: Exercise) -> None:
        super().check(model, exercise)
        model = _lmm(model)
        (end,) = model.periods("swap_end", self.end(exercise.horizon))
        if end < model.periods("maturity", exercise.horizon)[0]:
            raise InputError("swap_end: must not be before the last call date")
        if model.periods("short_tenor", self.short_tenor)[0] < 1:
            raise InputError("short_tenor: must be at least one tenor")
        reach = end + model.periods("long_tenor", self.long_tenor)[0]
        model.need(reach, "the long swap rate at the swap's end")

    def claim(self, model: Model, timeline: Timeline) -> Claim:
        return RangeAccrual(self, _lmm(model), timeline)


class RangeAccrual(Claim):
    """The state is the deflated cash flows so far, and the conditions as last read.

    Cancelling keeps that day's exchange. The summaries are Woo, Liu and Choi's six: the floating,
    short, long and co-terminal rates, and the indicators of the two conditions.
    """

    premium = accrues = True
    factor_degree = 1

    def __init__(self, payoff: CancellableSwap, model: LMM, timeline: Timeline) -> None:
        self.payoff, self.tenor, self.fixings = payoff, model.forward_tenor, model.fixings(timeline)
        self.short, self.long = model.periods("", np.array([payoff.short_tenor, payoff.long_tenor]))
        self.pays, self.end = increments(self.fixings), self.fixings[-1]
        self.certain = timeline.times <= payoff.fixed_until + 1e-9
        today = self._summarise(0, np.array(model.forwards)[:, None])
        self.start = np.array([0.0, today[4, 0] * today[5, 0]])
        self.variables = [Feature("summary", k) for k in range(6)]
        self.code = Code("RangeAccrual", ("payoffs/swaps.h",))
        limits = (payoff.spread_floor, payoff.range_low, payoff.range_high)
        terms = (
            payoff.swap_notional * model.forward_tenor,
            payoff.coupon_rate,
            payoff.coupon_observed == "fixing",
        )
        self.numbers = Numbers(
            np.array([model.forward_tenor, self.end, self.short, self.long, *limits, *terms]),
            np.column_stack([self.fixings, self.pays, self.certain]).astype(float),
        )

    def _summarise(self, now: int, forwards: Floats) -> Floats:
        counts = (self.short, self.long, max(self.end - now, 1))
        short, long, rest = (swap_rate(forwards[now : now + n], self.tenor)[0] for n in counts)
        rate, payoff = forwards[now], self.payoff
        steep = long - short >= payoff.spread_floor
        inside = (rate >= payoff.range_low) & (rate <= payoff.range_high)
        return np.stack([rate, short, long, rest, steep, inside])

    def update(self, point: int, before: Market, after: Market, state: Floats) -> Floats:
        if not self.pays[point]:
            return state
        now, payoff = self.fixings[point], self.payoff
        met = self._summarise(now, after.spot)[4:].prod(axis=0)
        due = 1 if self.certain[point] else state[1] if payoff.coupon_observed == "fixing" else met
        flow = payoff.swap_notional * self.tenor * (after.spot[now - 1] - payoff.coupon_rate * due)
        return np.stack([state[0] + flow * after.factor[0], met])

    def quote(self, point: int, market: Market, state: Floats) -> Quote:
        return Quote(state[0], self._summarise(self.fixings[point], market.spot))

    def terms(self, degree: int | None) -> list[Term]:
        return polynomial(self.variables, 2 if degree is None else degree)

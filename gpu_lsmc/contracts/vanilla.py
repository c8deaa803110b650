"""Puts and calls on one asset or on a function of several."""

from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from gpu_lsmc.arrays import Floats
from gpu_lsmc.contracts.exercise import Exercise
from gpu_lsmc.contracts.payoff import Payoff
from gpu_lsmc.errors import InputError, unusable
from gpu_lsmc.fields import Number, PerAsset, Word
from gpu_lsmc.models.equity import EquityModel
from gpu_lsmc.models.model import Model
from gpu_lsmc.parts import Claim, Code, Market, Numbers, Process, Quote
from gpu_lsmc.terms import Feature, Term, polynomial, term

LEADERS = 5
"""How many of the largest (or smallest) assets a max (or min) option shows to its basis."""


class Vanilla(Payoff):
    sign: ClassVar[int]
    """+1 for a call and −1 for a put: the payoff is max(sign · (underlying − strike), 0)."""

    strike: Number = Field(description="The strike; it may be negative on a spread.")
    underlying: Annotated[Literal["single", "basket", "max", "min", "geometric"], Word] = Field(
        default="single",
        description="What is compared with the strike: single, basket, max, min, geometric.",
    )
    weights: PerAsset | None = Field(
        default=None,
        description="A basket's weights, or a geometric mean's exponents; default 1/assets.",
    )

    def _check(self) -> None:
        if self.weights is not None:
            if self.underlying not in ("basket", "geometric"):
                raise unusable("weights", f"have no meaning with underlying={self.underlying}")
            if not np.any(self.weights):
                raise InputError("weights: must not all be zero")
        if self.underlying != "basket" or np.min(self.weights or 0) >= 0:
            self._require("strike", lambda k: k >= 0, "zero or more, except on a spread")

    @property
    def assets(self) -> int | None:
        return len(self.weights) if isinstance(self.weights, tuple) else None

    def check(self, model: Model, exercise: Exercise) -> None:
        assets = equity(model).assets
        if self.underlying == "single" and assets > 1:
            raise InputError(f"underlying: {assets} assets need basket, max, min or geometric")
        if self.assets not in (None, assets):
            raise InputError(f"weights: has {self.assets} entries for {assets} assets")

    def weights_for(self, assets: int) -> Floats:
        return np.full(assets, 1 / assets if self.weights is None else self.weights)

    def intrinsic(self, model: Model) -> float:
        spot = equity(model).each("spot")[:, None]
        today = VanillaClaim(self, spot[:, 0], np.ones(1))
        return float(today.quote(0, Market(spot, 0 * spot)).value[0])

    def claim(self, model: Model, times: Floats) -> Claim:
        return VanillaClaim(self, equity(model).each("spot"), model.discount(times))

    def terms(self, process: Process, degree: int | None) -> list[Term]:
        level = Feature("summary")
        if self.underlying == "single" and self.sign > 0:
            # A call is in the money out to any price, and the far tail would steer a fit in S.
            level = Feature("log_return")
        top = 5 if degree is None else degree
        terms = polynomial([level], top)
        if self.underlying in ("max", "min"):
            leaders = [Feature("summary", i) for i in range(min(process.assets, LEADERS))]
            terms += polynomial(leaders[:2], min(top, 4)) + polynomial(leaders[:3], min(top, 3))
            terms += [term(leader) for leader in leaders if top]
        elif self.underlying == "basket" and process.assets > 1 and top:
            # Given the basket's value, what remains to know is how that value is made up.
            terms += polynomial([level, Feature("summary", 1)], min(top, 2))
            if process.assets <= 12:
                spots = [Feature("spot", i) for i in range(1, process.assets)]
                terms += [term(spot) for spot in spots] + [term(spot, level) for spot in spots]
        return terms


class Put(Vanilla):
    """max(strike − underlying, 0)."""

    sign: ClassVar[int] = -1


class Call(Vanilla):
    """max(underlying − strike, 0)."""

    sign: ClassVar[int] = 1


def equity(model: Model) -> EquityModel:
    if not isinstance(model, EquityModel):
        raise InputError(f"model: {model.name} has no asset prices for this payoff to read")
    return model


class VanillaClaim(Claim):
    """Mirrors payoffs/vanilla.h. The first summary is the underlying."""

    def __init__(self, payoff: Vanilla, spot: Floats, discount: Floats) -> None:
        self.payoff, self.discount = payoff, discount
        self.weights = payoff.weights_for(len(spot))
        leaders = min(len(spot), LEADERS)
        underlying = {
            "single": "Single",
            "basket": "Basket",
            "geometric": "Geometric",
            "max": f"Extreme<{leaders}, true>",
            "min": f"Extreme<{leaders}, false>",
        }[payoff.underlying]
        self.code = Code(f"Vanilla<{underlying}>", "payoffs/vanilla.h")
        geometric = np.exp(self.weights @ np.log(spot)) if payoff.underlying == "geometric" else 0
        self.numbers = Numbers(
            np.array([payoff.strike, geometric, *self.weights]), payoff.sign * discount[:, None]
        )

    def quote(self, step: int, market: Market) -> Quote:
        match self.payoff.underlying:
            case "single":
                summary = market.spot
            case "basket":
                holdings = self.weights[:, None] * market.spot
                summary = np.stack([holdings.sum(axis=0), np.linalg.norm(holdings, axis=0)])
            case "geometric":
                summary = np.exp(self.weights @ np.log(market.spot))[None]
            case "max":
                summary = np.sort(market.spot, axis=0)[::-1][:LEADERS]
            case "min":
                summary = np.sort(market.spot, axis=0)[:LEADERS]
        payoff = np.maximum(self.payoff.sign * (summary[0] - self.payoff.strike), 0)
        return Quote(self.discount[step] * payoff, summary)

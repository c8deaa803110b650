"""Puts and calls on one asset, on its running average, or on a function of several."""

from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.base.errors import InputError, unusable
from gpu_lsmc.base.fields import Number, PerAsset, Word
from gpu_lsmc.contracts.averaging import EquityClaim, EquityPayoff, equity
from gpu_lsmc.contracts.exercise import Exercise
from gpu_lsmc.models.equity import EquityModel
from gpu_lsmc.models.model import Model
from gpu_lsmc.parts import Code, Market, Numbers, Quote
from gpu_lsmc.parts.terms import Feature, Term, polynomial, term
from gpu_lsmc.parts.timeline import Timeline

LEADERS = 5
"""How many of the largest (or smallest) assets a max (or min) option shows to its basis."""

Underlying = Literal["single", "basket", "max", "min", "geometric", "average"]


class Vanilla(EquityPayoff):
    sign: ClassVar[int]
    """+1 for a call and −1 for a put: the payoff is max(sign · (underlying − strike), 0)."""

    strike: Number = Field(description="The strike; it may be negative on a spread.", kw_only=False)
    underlying: Annotated[Underlying, Word] = Field(
        default="single",
        description="What meets the strike: single, basket, max, min, geometric, average.",
    )
    weights: PerAsset | None = Field(
        default=None,
        description="A basket's weights, or a geometric mean's exponents; default 1/assets.",
    )

    def __init__(self, /, strike: Any = None, **fields: Any) -> None:
        super().__init__(**({} if strike is None else {"strike": strike}), **fields)

    @property
    def averages(self) -> bool:
        return self.underlying == "average"

    def _check(self) -> None:
        if self.weights is not None:
            if self.underlying not in ("basket", "geometric"):
                raise unusable("weights", f"have no meaning with underlying={self.underlying}")
            if not np.any(self.weights):
                raise InputError("weights: must not all be zero")
        if self.underlying != "basket" or np.min(self.weights or 0) >= 0:
            self._require("strike", lambda k: k >= 0, "zero or more, except on a spread")
        super()._check()

    @property
    def assets(self) -> int | None:
        return len(self.weights) if isinstance(self.weights, tuple) else None

    def check(self, model: Model, exercise: Exercise) -> None:
        super().check(model, exercise)
        if self.underlying in ("single", "average") and model.assets > 1:
            raise InputError(
                f"underlying: {model.assets} assets need basket, max, min or geometric"
            )
        if self.assets not in (None, model.assets):
            raise InputError(f"weights: has {self.assets} entries for {model.assets} assets")
        if self.underlying == "geometric" and np.any(getattr(model, "shift", 0)):
            raise InputError("underlying: geometric has no meaning for prices with a shift")

    def weights_for(self, assets: int) -> Floats:
        return np.full(assets, 1 / assets if self.weights is None else self.weights)

    def claim(self, model: Model, timeline: Timeline) -> EquityClaim:
        return VanillaClaim(self, equity(model), timeline)


class Put(Vanilla):
    """max(strike − underlying, 0)."""

    sign: ClassVar[int] = -1


class Call(Vanilla):
    """max(underlying − strike, 0)."""

    sign: ClassVar[int] = 1


class VanillaClaim(EquityClaim):
    """Mirrors payoffs/vanilla.h. The first summary is the underlying."""

    smooth = True

    def __init__(self, payoff: Vanilla, model: EquityModel, timeline: Timeline) -> None:
        super().__init__(payoff, model, timeline)
        self.payoff, self.weights = payoff, payoff.weights_for(model.assets)
        self.variables = [Feature("spot", i) for i in range(model.assets)]
        self.variables += [Feature("summary")] * payoff.averages
        leaders = min(model.assets, LEADERS)
        underlying = {
            "single": "Single",
            "basket": "Basket",
            "geometric": "Geometric",
            "average": "Average",
            "max": f"Extreme<{leaders}, true>",
            "min": f"Extreme<{leaders}, false>",
        }[payoff.underlying]
        self.code = Code(f"Vanilla<{underlying}>", ("payoffs/vanilla.h",))
        # What turns log returns into the geometric mean, or into one asset's log moneyness.
        if payoff.underlying == "geometric":
            self.anchor = np.exp(self.weights @ np.log(self.spot))
        else:
            self.anchor = np.log(self.spot[0] / (abs(payoff.strike) or 1))
        self.shifted = bool(np.any(getattr(model, "shift", 0)))
        self.numbers = Numbers(
            np.array([payoff.strike, self.anchor, *self.weights]),
            self.rows(payoff.sign * self.discount),
        )

    def quote(self, point: int, market: Market, state: Floats) -> Quote:
        match self.payoff.underlying:
            case "single":
                summary = np.vstack([market.spot, market.log_return + self.anchor])
            case "average":
                summary = self.average(point, market, state)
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
        return Quote(self.discount[point] * payoff, summary)

    def terms(self, degree: int | None) -> list[Term]:
        underlying, assets, level = self.payoff.underlying, len(self.spot), Feature("summary")
        if underlying == "average":
            return polynomial(self.variables, 3 if degree is None else degree)
        if underlying == "single" and self.payoff.sign > 0 and not self.shifted:
            # A call is in the money out to any price, and the far tail would steer a fit in S.
            level = Feature("summary", 1, logarithmic=True)
        top = 5 if degree is None else degree
        terms = polynomial([level], top)
        if underlying in ("max", "min"):
            leaders = [Feature("summary", i) for i in range(min(assets, LEADERS))]
            terms += polynomial(leaders[:2], min(top, 4)) + polynomial(leaders[:3], min(top, 3))
            terms += [term(leader) for leader in leaders if top]
        elif underlying == "basket" and assets > 1 and top:
            # Given the basket's value, what remains to know is how that value is made up.
            terms += polynomial([level, Feature("summary", 1)], min(top, 2))
            if assets <= 12:
                spots = self.variables[1:]
                terms += [term(spot) for spot in spots] + [term(spot, level) for spot in spots]
        return terms

"""One contract and its market as plain numbers, for the engines that price one at a time."""

import math
from dataclasses import dataclass, replace
from typing import Self, cast

import numpy as np
from scipy.special import exprel

from gpu_lsmc.analytic.vanillas import Vanillas
from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.contracts.averaging import equity
from gpu_lsmc.contracts.exercise import American
from gpu_lsmc.contracts.request import Request
from gpu_lsmc.contracts.vanilla import Vanilla
from gpu_lsmc.models.black import Real
from gpu_lsmc.models.jump_laws import Jumps


@dataclass(frozen=True)
class Deal:
    """Arrays but `times` have an entry for each asset."""

    sign: int
    strike: float
    weights: Floats
    times: Floats
    """The exercise dates; of an American, the last alone."""
    spot: Floats
    vol: Floats
    rate: float
    dividend_yield: Floats
    shift: Floats
    correlation: Floats
    jumps: tuple[Jumps | None, ...]
    american: bool = False
    geometric: bool = False
    reversion: float = 0.0
    level: float | None = None
    """Given under the exponential Ornstein–Uhlenbeck model alone."""

    @classmethod
    def of(cls, request: Request) -> Self:
        """From a request whose scope has been checked."""
        payoff, exercise = cast(Vanilla, request.option.payoff), request.option.exercise
        model = equity(request.model)
        reverts = model.name == "exp_ou"
        return cls(
            sign=payoff.sign,
            strike=payoff.strike,
            weights=payoff.weights_for(model.assets),
            times=exercise.times(1),
            spot=model.each("spot"),
            vol=model.each("vol"),
            rate=float(model.each("rate")[0]),
            dividend_yield=model.each("dividend_yield"),
            shift=model.each("shift") if model.name == "displaced_jump" else np.zeros(model.assets),
            correlation=model.correlations(),
            jumps=tuple(law if law.intensity else None for law in model.jumps())
            or (None,) * model.assets,
            american=isinstance(exercise, American),
            geometric=payoff.underlying == "geometric",
            reversion=float(model.each("reversion")[0]) if reverts else 0.0,
            level=float(model.each("level")[0]) if reverts else None,
        )

    @property
    def maturity(self) -> float:
        return float(self.times[-1])

    @property
    def first_date(self) -> float:
        return float(self.times[0])

    @property
    def deviation(self) -> float:
        """The largest that diffusion gives any log price at maturity."""
        years = self.maturity * exprel(-2 * self.reversion * self.maturity)
        return float(self.vol.max() * np.sqrt(years))

    @property
    def covariance(self) -> Floats:
        return self.correlation * np.outer(self.vol, self.vol)

    def aged(self, years: Real) -> Self:
        """The same deal so much later, at the same spot."""
        return replace(self, times=self.times - years, shift=self.shift * np.exp(self.rate * years))

    def as_one_asset(self) -> Self:
        """A geometric mean of GBMs is one itself. Any other deal must have one asset already."""
        if not self.geometric:
            return self
        variance = max(float(self.weights @ self.covariance @ self.weights), 0.0)
        growth = self.weights @ (self.rate - self.dividend_yield - self.vol**2 / 2) + variance / 2
        return replace(
            self,
            weights=np.ones(1),
            spot=np.array([np.exp(self.weights @ np.log(self.spot))]),
            vol=np.array([np.sqrt(variance)]),
            dividend_yield=np.array([self.rate - growth]),
            shift=np.zeros(1),
            correlation=np.eye(1),
            jumps=(None,),
            geometric=False,
        )

    def as_columns(self, spots: Floats) -> Vanillas:
        """A deal on one GBM asset, at each of these spots."""
        terms = (self.strike, self.maturity, self.rate, self.dividend_yield, self.vol)
        return Vanillas(*np.broadcast_arrays(float(self.sign), spots, *terms))

    def log_centre(self, time: float) -> float:
        """ln(S − shift) of the only asset at a time, if no shock or jump comes before it."""
        (jumps,) = self.jumps
        if self.level is None:
            pull = self.rate - self.dividend_yield[0] - (jumps.growth if jumps else 0)
        else:
            pull = self.reversion * math.log(self.level)
        start = math.log(self.spot[0] - self.shift[0]) * math.exp(-self.reversion * time)
        return float(start + (pull - self.vol[0] ** 2 / 2) * time * exprel(-self.reversion * time))

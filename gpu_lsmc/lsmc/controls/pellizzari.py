"""Pellizzari's (2001) control for a European basket. Mirrors controls/pellizzari.h."""

import numpy as np

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.contracts.vanilla import VanillaClaim
from gpu_lsmc.models.diffusion import Diffusion
from gpu_lsmc.models.equity import EquityModel
from gpu_lsmc.models.gaussian import GaussianProcess
from gpu_lsmc.parts import Code, Control, Market, Numbers, Process
from gpu_lsmc.parts.timeline import Timeline


class Pellizzari(Control):
    """The sum, over the assets, of the payoff with every other asset at its mean."""

    name = "pellizzari"

    def __init__(
        self, model: EquityModel, timeline: Timeline, process: Process, claim: VanillaClaim
    ) -> None:
        from gpu_lsmc.models.expectations import expected_payoff  # Loads SciPy.

        years, shifts = timeline.lengths.sum(), np.zeros(model.assets)
        if isinstance(process, GaussianProcess):
            deviations = process.deviation[-1]
            forwards = claim.spot * np.exp(process.mean[-1] + deviations**2 / 2)
        else:
            assert isinstance(process, Diffusion)
            deviations, shifts = np.linalg.norm(process.deviation, axis=0), process.shift[-1]
            first, last = model.log_growth(timeline.times[[0, -1]])
            forwards = claim.spot * np.exp(last - first)
        sign, discount = claim.payoff.sign, claim.discount[-1]
        self.slopes = sign * discount * claim.weights
        excess = self.slopes @ forwards - sign * discount * claim.payoff.strike
        self.intercepts = excess - self.slopes * forwards
        laws = model.jumps() or (None,) * model.assets
        for i, slope in enumerate(self.slopes):
            if slope == 0:
                self.initial += max(excess, 0)
                continue
            forward, strike = forwards[i] - shifts[i], -self.intercepts[i] / slope - shifts[i]
            side = 1 if slope > 0 else -1
            value = expected_payoff(side, forward, strike, deviations[i], laws[i], years)
            self.initial += abs(slope) * value
        self.code = Code("Pellizzari", ("controls/pellizzari.h",))
        self.numbers = Numbers(np.concatenate([self.slopes, self.intercepts]))

    def value(self, point: int, market: Market, state: Floats) -> Floats:
        each = self.slopes[:, None] * market.spot + self.intercepts[:, None]
        total: Floats = np.maximum(each, 0).sum(axis=0)
        return total

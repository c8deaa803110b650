"""The gains of an approximate delta hedge, rebalanced at every step. Mirrors controls/hedge.h.

Whatever the position, its gains have a mean of zero, since each step of the model is an exact
martingale. A better position only removes more variance.
"""

import numpy as np

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.contracts.vanilla import VanillaClaim
from gpu_lsmc.models.diffusion import Diffusion
from gpu_lsmc.models.dividends import Paying
from gpu_lsmc.models.equity import EquityModel
from gpu_lsmc.parts import Code, Control, Market, Numbers, Process
from gpu_lsmc.parts.timeline import Timeline, increments, sums_from


class Hedge(Control):
    """For a put or a call on one asset, a basket or an average."""

    name, start = "hedge", np.zeros(1)

    def __init__(
        self, model: EquityModel, timeline: Timeline, process: Process, claim: VanillaClaim
    ) -> None:
        self.put, self.averages = claim.payoff.sign < 0, claim.payoff.averages
        log_growth = model.log_growth(timeline.times)
        growth, cash = np.exp(log_growth - log_growth[0]), model.cash(timeline)
        # The underlying at maturity is a weighted sum of the prices at all points.
        loading: Floats = np.zeros(len(growth))
        loading[-1], self.memory = 1, 0.0
        if self.averages:
            self.memory = 1 / claim.elapsed[-1]
            loading = claim.spans() * self.memory
        ahead = claim.weights * sums_from(loading[:, None] * growth)
        earlier = np.vstack([growth[:1], growth[:-1]])
        self.exposure = ahead / earlier  # Of that sum, to each price as a step opens.
        self.strike = claim.payoff.strike + sums_from((cash * self.exposure).sum(axis=1))
        self.strike -= (cash * self.exposure).sum(axis=1)
        self.steepness = 1 / self._deviation(model, timeline, claim, ahead * claim.spot)
        # A jump's tail in the price can have no variance; its tail in the logarithm always has.
        motion = process.motion if isinstance(process, Paying) else process
        self.logarithmic = isinstance(motion, Diffusion) and bool(model.jumps())
        if isinstance(motion, Diffusion) and self.logarithmic:
            self.size, self.expected = self.exposure, motion.mean_steps()
        else:
            self.size, self.expected = ahead / growth, growth / earlier
        self.size = claim.discount[-1] * self.size
        flags = ", ".join(str(flag).lower() for flag in (self.logarithmic, self.averages))
        self.code = Code(f"Hedge<{flags}>", ("controls/hedge.h",))
        self.numbers = Numbers(
            np.array([self.put, self.memory]),
            np.column_stack([self.strike, self.steepness, self.exposure, self.size, self.expected]),
        )

    def _deviation(
        self, model: EquityModel, timeline: Timeline, claim: VanillaClaim, holdings: Floats
    ) -> Floats:
        """What is left of the underlying's deviation as each step opens, near the strike."""
        spread = holdings * np.sqrt(increments(model.total_variance(timeline.times)).clip(0))
        variance = ((spread @ model.correlations()) * spread).sum(axis=1)
        for law, holding in zip(model.jumps(), holdings.T, strict=False):
            variance += law.intensity * law.moments()[1] * timeline.lengths * holding**2
        gross = np.abs(holdings[0]).sum()
        forward = holdings[0].sum() + self.memory * claim.start.sum()
        level = np.clip(1 + (self.strike[0] - forward) / gross, 0.2, 5)
        deviation: Floats = (level * np.sqrt(sums_from(variance).clip(0))).clip(1e-6 * gross)
        return deviation

    def update(
        self, point: int, before: Market, after: Market, held: Floats, state: Floats
    ) -> Floats:
        level = self.exposure[point] @ before.spot + self.memory * held.sum(axis=0)
        d = ((level - self.strike[point]) * self.steepness[point]).clip(-8, 8)
        u = d * (0.8 + 0.16 * d**2)  # Makes the next line close to Φ(d), and cheaper.
        delta = 0.5 + 0.5 * u / np.sqrt(1 + u**2) - self.put
        expected = self.expected[point, :, None]
        if self.logarithmic:
            surprise = before.spot * (after.log_return - before.log_return - expected)
        else:
            surprise = after.spot - expected * before.spot
        gains: Floats = state + delta * (self.size[point] @ surprise)
        return gains

    def value(self, point: int, market: Market, state: Floats) -> Floats:
        gains: Floats = state[0]
        return gains

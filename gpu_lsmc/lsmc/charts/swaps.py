"""The chart of products on forward rates. Mirrors surfaces/swap_chart.h."""

import numpy as np

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.contracts.swaps import RangeAccrual, SwaptionClaim
from gpu_lsmc.models.lmm import LMM
from gpu_lsmc.parts import Code, Market, Numbers
from gpu_lsmc.parts.charts import Axis, Chart, Motion
from gpu_lsmc.parts.timeline import Timeline


class SwapChart(Chart):
    """The rate of the swap that is left, and that of its first part less it. Values are counted in
    the deflator."""

    axes = 2

    def __init__(self, model: LMM, timeline: Timeline, claim: SwaptionClaim | RangeAccrual) -> None:
        self.tenor, self.displacement = model.forward_tenor, model.displacement
        end = np.full(len(claim.fixings), claim.end)
        first = np.minimum(claim.fixings, end - 1)
        if isinstance(claim, SwaptionClaim):  # It cannot start before the first date.
            first = np.maximum(first, first[timeline.dates[0]])
        self.swaps = np.column_stack([first, end, first, first + np.maximum((end - first) // 3, 1)])
        self.code = Code("SwapChart", ("surfaces/swap_chart.h",))
        self.numbers = Numbers(
            np.array([self.tenor, self.displacement]),
            np.hstack([np.zeros((len(end), 2)), self.swaps]),
        )

    def read(self, point: int, market: Market, held: Floats) -> list[Axis]:
        axes = []
        for first, end in self.swaps[point].reshape(2, 2):
            forwards, slope = market.spot[first:end], np.zeros_like(market.spot)
            steps = 1 / (1 + self.tenor * forwards)
            bonds = np.cumprod(steps, axis=0)
            annuities = self.tenor * np.cumsum(bonds[::-1], axis=0)[::-1]
            rate = (1 - bonds[-1]) / annuities[0]
            change = self.tenor * steps * (bonds[-1] + rate * annuities) / annuities[0]
            slope[first:end] = change * (forwards + self.displacement)
            axes.append(Axis(rate, slope, slope))
        return axes

    def reshape(self, point: int, market: Market, motion: Motion) -> None:
        motion.shear()
        motion.unit = market.factor[0]

"""Correlated geometric Brownian motion."""

from typing import ClassVar

import numpy as np

from gpu_lsmc.models.gaussian import GaussianProcess
from gpu_lsmc.models.lognormal import KnownVolatility
from gpu_lsmc.parts import Process
from gpu_lsmc.parts.timeline import Timeline


class GBM(KnownVolatility):
    """dS = (rate − dividend_yield) S dt + vol S dW, for one asset or many."""

    name: ClassVar[str] = "gbm"

    def motion(self, timeline: Timeline) -> Process:
        if self.dividends is not None:  # A cash drop leaves the log price no longer normal.
            return super().motion(timeline)
        vol, clock = self.clock(timeline.times)
        growth, clock = self.log_growth(timeline.times), clock - clock[0]
        mean = growth - growth[0] - np.outer(clock, vol**2) / 2
        decay = np.ones(len(clock))
        return GaussianProcess(self.each("spot"), mean, vol, clock, decay, self.correlations())

    def drift(self, step: float) -> float:
        """The first asset's mean return over a short first step."""
        return float(self.log_growth(np.array([step]))[0, 0])

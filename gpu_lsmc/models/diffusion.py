"""Log prices with independent steps, run forward. Mirrors models/diffusion.h."""

from copy import copy

import numpy as np

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.base.limits import MAX_JUMP_INTENSITY
from gpu_lsmc.models.correlation import Mixing
from gpu_lsmc.models.equity import EquityModel
from gpu_lsmc.models.jumps import JumpSteps
from gpu_lsmc.parts import Code, Draws, Market, Numbers, Process
from gpu_lsmc.parts.surprises import Jumping, Surprise
from gpu_lsmc.parts.timeline import Timeline, increments


class Diffusion(Process):
    """S = shift + base · exp(x), where x takes exact normal steps, and the model's jumps."""

    def __init__(self, model: EquityModel, timeline: Timeline, shift: Floats | float = 0.0) -> None:
        growth = model.log_growth(timeline.times)
        variance = increments(model.total_variance(timeline.times))
        self.jumps = JumpSteps(model.jumps(), model.assets, timeline)
        self.drift = increments(growth) - variance / 2 - self.jumps.growth
        self.deviation = np.sqrt(variance)
        self.shift = shift * np.exp(growth)
        self.base = model.each("spot") - self.shift[0]
        self.correlation = model.correlations()
        self.mixing = Mixing.of(self.correlation)
        self.assets, self.normals = model.assets, self.mixing.shocks
        self.uniforms, self.start = len(self.jumps.laws), np.zeros(model.assets)
        self.code = Code(
            f"Diffusion<{self.mixing.type}, {self.jumps.type}>",
            ("models/diffusion.h",),
            surprises=True,
        )
        self.timeline, self.numbers = timeline, self._packed()

    def _packed(self) -> Numbers:
        return Numbers(
            np.concatenate([self.base, self.jumps.packed, self.mixing.packed()]),
            np.hstack([self.drift, self.deviation, self.jumps.expected, self.shift]),
        )

    def advance(self, point: int, state: Floats, draws: Draws) -> Floats:
        shocks = self.mixing.apply(draws.normal)
        moved: Floats = state + self.drift[point, :, None] + self.deviation[point, :, None] * shocks
        for asset, first in enumerate(draws.uniform):
            moved[asset] += self.jumps.draw(point, asset, draws, first)
        return moved

    def surprise(self, point: int, opened: Floats, closed: Floats, normal: Floats) -> Surprise:
        deviation = self.deviation[point, :, None]
        return Surprise(deviation * self.mixing.apply(normal), deviation, self.correlation)

    def jumping(self, point: int) -> Jumping | None:
        return self.jumps.at(point, first=0)

    def observe(self, point: int, state: Floats) -> Market:
        return Market(self.shift[point, :, None] + self.base[:, None] * np.exp(state), state)

    def odds(self) -> Floats:
        return self.jumps.odds()

    def loadings(self) -> Floats | None:
        return np.asarray(self.deviation[1, :, None] * self.mixing.root)

    def log_means(self, power: float) -> Floats | None:
        steps = (power * self.drift + (power * self.deviation) ** 2 / 2)[:, 0]
        for law in self.jumps.laws:
            with np.errstate(over="ignore"):
                rate = law.cumulant(np.full(1, power))[0] if law.intensity else 0
            if not rate < MAX_JUMP_INTENSITY:
                return np.full(len(steps), np.inf)
            steps = steps + rate * self.timeline.lengths
        return np.cumsum(steps)

    def tilted(self, power: float) -> Process:
        other = copy(self)
        other.drift = self.drift + power * self.deviation**2
        laws = tuple(law.tilted(power) if law.intensity else law for law in self.jumps.laws)
        other.jumps = JumpSteps(laws, self.assets, self.timeline)
        other.numbers = other._packed()
        return other

    def mean_steps(self) -> Floats:
        """The mean of each step in x, as [points, assets]."""
        means: Floats = self.drift + self.jumps.expected * np.array(
            [law.moments()[0] for law in self.jumps.laws] or 0.0
        )
        return means

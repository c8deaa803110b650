"""The fields of jumps, and how a step draws them. Mirrors models/jumps.h."""

from dataclasses import dataclass

import numpy as np
from pydantic import Field

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.base.fields import PerAsset
from gpu_lsmc.base.limits import MAX_JUMP_INTENSITY
from gpu_lsmc.models.equity import EquityModel
from gpu_lsmc.models.jump_laws import Jumps, NormalJumps, TwoSidedJumps
from gpu_lsmc.parts import Draws
from gpu_lsmc.parts.timeline import Timeline

NORMAL = ("jump_mean", "jump_vol")
TWO_SIDED = ("jump_up_probability", "jump_up_rate", "jump_down_rate")

_BLOCKS_AN_ASSET = 2**20


class JumpFields(EquityModel):
    jump_intensity: PerAsset = Field(description="The mean number of jumps a year.")

    def _check(self) -> None:
        most = MAX_JUMP_INTENSITY
        self._require("jump_intensity", lambda n: 0 <= n <= most, f"0 to {most:,}")
        super()._check()

    def _laws(self, law: type[Jumps], fields: tuple[str, ...]) -> tuple[Jumps, ...]:
        columns = [self.each(name).tolist() for name in ("jump_intensity", *fields)]
        return tuple(law(*row) for row in zip(*columns, strict=True))

    def _check_normal(self) -> None:
        self._require("jump_mean", lambda m: abs(m) <= 20, "-20 to 20, as a log return")
        self._require("jump_vol", lambda v: 0 <= v <= 5, "0 to 5")

    def _check_two_sided(self) -> None:
        self._require("jump_up_probability", lambda p: 0 <= p <= 1, "0 to 1")
        self._require("jump_up_rate", lambda r: r > 1, "over 1, or the price has no mean")
        self._require("jump_down_rate", lambda r: r > 0, "positive")


class NormalJumpFields(JumpFields):
    jump_mean: PerAsset = Field(description="The mean of a jump in the log price.")
    jump_vol: PerAsset = Field(description="The deviation of a jump in the log price.")

    def _check(self) -> None:
        self._check_normal()
        super()._check()

    def jumps(self) -> tuple[Jumps, ...]:
        return self._laws(NormalJumps, NORMAL)


class TwoSidedJumpFields(JumpFields):
    jump_up_probability: PerAsset = Field(description="The chance that a jump is upward.")
    jump_up_rate: PerAsset = Field(description="1 / the mean upward jump in the log price.")
    jump_down_rate: PerAsset = Field(description="1 / the mean downward jump in the log price.")

    def _check(self) -> None:
        self._check_two_sided()
        super()._check()

    def jumps(self) -> tuple[Jumps, ...]:
        return self._laws(TwoSidedJumps, TWO_SIDED)


class JumpSteps:
    """Each asset's jumps, independent of the others', and exact for any number in a step."""

    def __init__(self, laws: tuple[Jumps, ...], assets: int, timeline: Timeline) -> None:
        self.laws = laws
        self.type = type(laws[0]).__name__ if laws else "NoJumps"
        self.packed = np.array([law.packed() for law in laws]).ravel()
        rates = [(law.intensity, law.growth) for law in laws] or [(0.0, 0.0)] * assets
        self.expected, self.growth = (np.outer(timeline.lengths, c) for c in np.array(rates).T)
        """[points, assets]: each step's mean count, and the growth that the drift takes back."""

    def odds(self) -> Floats:
        return np.append(self.expected, [getattr(law, "up_probability", 0) for law in self.laws])

    def at(self, point: int, first: int) -> "StepJumps | None":
        """`first` is the first asset's, among a step's uniforms."""
        return StepJumps(self, point, first) if self.laws else None

    def draw(self, point: int, asset: int, draws: Draws, first: Floats) -> Floats:
        """The sum of a step's jumps. Exponential waits, the first from `first`, use up the step."""
        total = np.zeros(len(first))
        left = self.expected[point, asset] + np.log(first)
        block = asset * _BLOCKS_AN_ASSET
        while len(paths := np.flatnonzero(left > 0)):
            u = draws.more(block, paths)
            total[paths] += self.laws[asset].size(u[0], u[1])
            left[paths] += np.log(u[2])
            block += 1
        return total


@dataclass(frozen=True)
class StepJumps:
    steps: JumpSteps
    point: int
    first: int

    @property
    def chance(self) -> float:
        return float(-np.expm1(-self.steps.expected[self.point].sum()))

    @property
    def moments(self) -> Floats:
        each = np.array([law.moments() for law in self.steps.laws]).T
        return np.asarray(each * self.steps.expected[self.point])[..., None]

    def drawn(self, draws: Draws) -> Floats:
        waits = enumerate(draws.uniform[self.first :])
        return np.array([self.steps.draw(self.point, asset, draws, u) for asset, u in waits])

    def forced(self, draws: Draws) -> Floats:
        """The assets' jumps come as one stream, whose first wait ends within the step."""
        laws, ends = self.steps.laws, np.cumsum(self.steps.expected[self.point])
        left = ends[-1] + np.log(1 - self.chance * draws.uniform[self.first])
        jumps, paths = np.zeros((len(laws), len(left))), np.arange(len(left))
        block = len(laws) * _BLOCKS_AN_ASSET
        while len(paths):
            u = draws.more(block, paths)
            turn = np.searchsorted(ends, u[3] * ends[-1], side="right")
            for asset, law in enumerate(laws):
                jumps[asset, paths] += np.where(turn == asset, law.size(u[0], u[1]), 0)
            left[paths] += np.log(u[2])
            paths, block = paths[left[paths] > 0], block + 1
        return jumps

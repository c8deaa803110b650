"""Merton's and Kou's jump diffusions, and Paletta's displaced one."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.base.errors import InputError, unusable
from gpu_lsmc.base.fields import PerAsset
from gpu_lsmc.models.diffusion import Diffusion
from gpu_lsmc.models.equity import EquityModel
from gpu_lsmc.models.jump_laws import Jumps, NormalJumps, TwoSidedJumps
from gpu_lsmc.models.jumps import (
    NORMAL,
    TWO_SIDED,
    JumpFields,
    NormalJumpFields,
    TwoSidedJumpFields,
)
from gpu_lsmc.models.lognormal import KnownVolatility
from gpu_lsmc.parts.timeline import Timeline


class Merton(NormalJumpFields, KnownVolatility):
    """GBM with normal jumps in the log price."""

    name: ClassVar[str] = "merton"
    per_asset: ClassVar[tuple[str, ...]] = ("vol", "jump_intensity", *NORMAL)


class Kou(TwoSidedJumpFields, KnownVolatility):
    """GBM with exponential jumps in the log price, upward and downward."""

    name: ClassVar[str] = "kou"
    per_asset: ClassVar[tuple[str, ...]] = ("vol", "jump_intensity", *TWO_SIDED)


class DisplacedJump(JumpFields, KnownVolatility):
    """Each price is its shift plus a jump diffusion: Merton's or Kou's, by the fields given."""

    name: ClassVar[str] = "displaced_jump"
    per_asset: ClassVar[tuple[str, ...]] = ("vol", "shift", "jump_intensity", *NORMAL, *TWO_SIDED)

    shift: PerAsset = Field(description="Today's displacement; it grows as the forward does.")
    jump_mean: PerAsset | None = None
    jump_vol: PerAsset | None = None
    jump_up_probability: PerAsset | None = None
    jump_up_rate: PerAsset | None = None
    jump_down_rate: PerAsset | None = None

    def _given(self, fields: tuple[str, ...]) -> list[str]:
        return [name for name in fields if getattr(self, name) is not None]

    def _check(self) -> None:
        normal, two_sided = self._given(NORMAL), self._given(TWO_SIDED)
        if normal and two_sided:
            reason = f"belongs to Kou's jumps, but {normal[0]} to Merton's; give one kind"
            raise unusable(two_sided[0], reason, *two_sided, *normal)
        for name in TWO_SIDED if two_sided else NORMAL:
            if getattr(self, name) is None and (normal or two_sided or np.any(self.jump_intensity)):
                raise InputError(f"{name}: is required")
        if self.dividends is not None:
            raise InputError("dividends: displaced_jump takes a dividend_yield only")
        self._check_normal()
        self._check_two_sided()
        super()._check()
        if np.any(self.each("shift") >= self.each("spot")):
            raise InputError("shift: must be below the spot")

    def jumps(self) -> tuple[Jumps, ...]:
        if self._given(TWO_SIDED):
            return self._laws(TwoSidedJumps, TWO_SIDED)
        return self._laws(NormalJumps, NORMAL) if self._given(NORMAL) else ()

    def motion(self, timeline: Timeline) -> Diffusion:
        return Diffusion(self, timeline, self.each("shift"))

    def log_moments(self, times: Floats, powers: Floats) -> Floats | None:
        return None if np.any(self.shift) else super().log_moments(times, powers)


def spots_less_shift(model: EquityModel) -> Floats:
    """The part of each spot that a log return scales: all of it, unless the model is displaced."""
    return model.each("spot") - getattr(model, "shift", 0.0)

"""What the formulas found, as a result or an error for each option."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from gpu_lsmc.base.arrays import Floats, Mask
from gpu_lsmc.base.errors import PricingError
from gpu_lsmc.base.result import Result
from gpu_lsmc.contracts.request import Outcome


class Priced(NamedTuple):
    price: float
    doubts: tuple[str, ...]
    outputs: dict[str, Any]

    def outcome(self, settings: Mapping[str, Any], seconds: float) -> Outcome:
        if not math.isfinite(self.price):
            return PricingError("price: overflows; check the sizes of rate, vol and maturity")
        if "delta" in self.outputs:
            for name, value in self.outputs.items():
                if value is not None and not np.isfinite(value).all():
                    return PricingError(f"greeks: the value has a kink here, and so no {name}")
        return Result(self.price, 0.0, dict(settings), seconds, self.doubts, self.outputs)


@dataclass(frozen=True)
class PricedColumns:
    price: Floats
    outputs: Mapping[str, Floats]
    """A `boundary` is NaN where there is none."""
    refusals: list[str | None]
    doubts: list[str | None]
    settings: Mapping[str, Any]
    seconds: float
    """For each option."""

    def __getitem__(self, rows: slice) -> "PricedColumns":
        return replace(
            self,
            price=self.price[rows],
            outputs={name: column[rows] for name, column in self.outputs.items()},
            refusals=self.refusals[rows],
            doubts=self.doubts[rows],
        )

    def sound(self) -> Mask:
        """The rows whose outcome is sure to be a result."""
        sound: Mask = np.isfinite(self.price)
        for name, column in self.outputs.items():
            sound &= ~np.isinf(column) if name == "boundary" else np.isfinite(column)
        return sound

    def outcome(self, row: int) -> Outcome:
        if refusal := self.refusals[row]:
            return PricingError(refusal)
        outputs: dict[str, Any] = {name: column.item(row) for name, column in self.outputs.items()}
        if math.isnan(outputs.get("boundary", 0)):
            outputs["boundary"] = None
        doubts = (doubt,) if (doubt := self.doubts[row]) else ()
        return Priced(self.price.item(row), doubts, outputs).outcome(self.settings, self.seconds)

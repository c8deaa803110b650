"""What the formulas found, as a result or an error for each option."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from gpu_lsmc.base.arrays import Floats, Mask
from gpu_lsmc.base.errors import PricingError
from gpu_lsmc.base.result import Result
from gpu_lsmc.contracts.request import Outcome

_BOUNDARIES = ("boundary", "far_boundary")
"""Outputs that are NaN where there is none."""


@dataclass(frozen=True)
class Estimates:
    """What an engine finds for columns of options. Messages are by row."""

    price: Floats
    """NaN in the rows that are refused."""
    outputs: Mapping[str, Floats] = field(default_factory=dict)
    refusals: Mapping[int, str] = field(default_factory=dict)
    doubts: Mapping[int, str] = field(default_factory=dict)
    greeks: Mapping[str, Floats] = field(default_factory=dict)
    """Those that come free."""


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
            sound &= ~np.isinf(column) if name in _BOUNDARIES else np.isfinite(column)
        return sound

    def outcome(self, row: int) -> Outcome:
        if refusal := self.refusals[row]:
            return PricingError(refusal)
        outputs: dict[str, Any] = {name: column.item(row) for name, column in self.outputs.items()}
        outputs |= {name: None for name in _BOUNDARIES if math.isnan(outputs.get(name, 0))}
        doubts = (doubt,) if (doubt := self.doubts[row]) else ()
        return Priced(self.price.item(row), doubts, outputs).outcome(self.settings, self.seconds)

"""Many requests that differ only in their numbers, which a formula prices as columns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import cast

from gpu_lsmc.analytic.engines import ClosedForm, FixedPoint, Grid, QuasiAnalytic
from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.contracts.request import Request
from gpu_lsmc.contracts.vanilla import Vanilla

NUMBERS = ("spot", "strike", "maturity", "rate", "dividend_yield", "vol")
"""The fields that may differ along a chain. The values that each may take without an error or a
doubt must be an interval that the others do not move, since only a column's ends are validated."""


def fits_columns(request: Request) -> bool:
    return isinstance(request.method, QuasiAnalytic | FixedPoint | Grid) or (
        isinstance(request.method, ClosedForm)
        and request.model.name == "gbm"
        and cast(Vanilla, request.option.payoff).underlying == "single"
    )


@dataclass(frozen=True)
class Chain:
    request: Request
    """One that fits columns. It gives all that `numbers` do not."""
    numbers: Mapping[str, Floats]
    """One or more of `NUMBERS`."""

    def __len__(self) -> int:
        return len(next(iter(self.numbers.values())))

    def __getitem__(self, rows: slice) -> "Chain":
        return Chain(self.request, {name: column[rows] for name, column in self.numbers.items()})

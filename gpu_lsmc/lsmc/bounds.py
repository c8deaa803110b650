"""A lower bound from fresh paths, and Andersen and Broadie's upper bound."""

import math
from dataclasses import dataclass, field
from typing import Any, Self

from gpu_lsmc.lsmc.estimates import Estimates
from gpu_lsmc.lsmc.induction import grids
from gpu_lsmc.lsmc.method import LSMC
from gpu_lsmc.lsmc.rule_value import RULE_VALUE
from gpu_lsmc.lsmc.tasks import Done, Needs, Task
from gpu_lsmc.lsmc.uncertainty import Z95, Uncertainty
from gpu_lsmc.simulation.plan import TILE, Plan, Shape
from gpu_lsmc.simulation.protocol import Run
from gpu_lsmc.simulation.stages import Duality
from gpu_lsmc.simulation.totals import Total

_HEDGED_WORTH = 4
"""A path that is net of the learned martingale is worth at least so many plain ones."""
_FEW_DATES = 32
"""Up to so many, following the rule costs little, and is tighter than a surface on two axes."""


@dataclass(frozen=True)
class Bounds(Task):
    """It follows `RuleValue`."""

    duality: Duality
    floor: float = field(compare=False)
    """What the contract is worth at the least."""

    @classmethod
    def of(cls, method: LSMC, floor: float, plan: Plan) -> Self:
        """A surface that knows the whole state can stand for the rule's value, off a ridge."""
        hedged, chart = plan.shape.structure.hedged, plan.base.chart
        inner_paths = method.inner_paths / (_HEDGED_WORTH if hedged else 1)
        inner_draws = TILE * math.ceil(inner_paths / method.sides / TILE)
        whole = bool(hedged and chart and chart.complete and not plan.base.ridges.count)
        one_date = whole and (not plan.shape.mesh.across or plan.shape.dates > _FEW_DATES)
        return cls(Duality(method.outer_paths, inner_draws, one_date), floor)

    def needs(self, shape: Shape) -> Needs:
        return Needs((self.duality,), estimates=(Duality.total,))

    @property
    def passes(self) -> int:
        return 1

    def perform(self, run: Run, done: Done) -> None:
        run[Duality].measure()
        run.estimate(Duality.total, Total.named(Duality.total, self.duality.outer_paths))
        done(1)

    def outputs(self, plan: Plan, estimates: Estimates) -> dict[str, Any]:
        """An American's is twice the bound on every date, less the rule's value on every second."""
        initial, (_, every_date) = plan.base.control.initial, next(grids(plan.shape, RULE_VALUE))
        lower = estimates.of("lower", initial)
        gap = estimates.of(Duality.total).times(every_date.weight)
        upper = estimates.of(RULE_VALUE, initial).plus(gap)
        ends = (lower.mean - Z95 * lower.stderr, upper.mean + Z95 * upper.stderr)
        return {
            **(lower.columns("lower") | {"lower": max(lower.mean, self.floor)}),
            **(upper.columns("upper") | {"upper": max(upper.mean, self.floor)}),
            "interval": [max(end, self.floor) for end in ends],
        }


def widened(interval: list[float], uncertainty: Uncertainty, floor: float) -> list[float]:
    """The bounds hold for the simulated steps and dates. More dates can only add value."""
    low, high = interval
    return [
        max(low - uncertainty.sum_of("steps"), floor),
        high + uncertainty.sum_of("dates", "steps"),
    ]

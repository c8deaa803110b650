"""The value of following the fitted rule, on paths that no fit has seen."""

from dataclasses import dataclass

from gpu_lsmc.lsmc.induction import grids
from gpu_lsmc.lsmc.tasks import Done, Needs, Task
from gpu_lsmc.simulation.plan import Shape
from gpu_lsmc.simulation.protocol import Run
from gpu_lsmc.simulation.stages import FreshPaths
from gpu_lsmc.simulation.totals import Total

RULE_VALUE = "rule_value"
"""The total, and its estimate. For an American it is extrapolated, as the price is."""


@dataclass(frozen=True)
class RuleValue(Task):
    """Its estimate `lower` is on the grid of every date alone, and so a true lower bound."""

    count_stops: bool = False

    def needs(self, shape: Shape) -> Needs:
        return Needs((FreshPaths(self.count_stops),), (RULE_VALUE,), ("lower", RULE_VALUE))

    @property
    def passes(self) -> int:
        return 1

    def perform(self, run: Run, done: Done) -> None:
        value = Total.named(RULE_VALUE, run.shape.draws)
        for stride, deposit in grids(run.shape, RULE_VALUE):
            run[FreshPaths].follow(deposit, stride, value.draws, market=0, decider=0)
            if stride == 1:
                run.estimate("lower", 1 / deposit.weight * value)
        run.estimate(RULE_VALUE, value)
        done(1)

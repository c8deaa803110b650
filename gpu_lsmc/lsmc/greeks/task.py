"""Fresh paths follow the price's rule, and give their slopes or their values in bumped markets."""

from dataclasses import dataclass, field

from gpu_lsmc.contracts.request import Request
from gpu_lsmc.lsmc.estimates import Estimates
from gpu_lsmc.lsmc.figures import Figures
from gpu_lsmc.lsmc.greeks.markets import Bump, Markets
from gpu_lsmc.lsmc.greeks.reading import Derivative, Reader, estimates_of
from gpu_lsmc.lsmc.induction import grids
from gpu_lsmc.lsmc.tasks import Done, Needs, Task
from gpu_lsmc.simulation.plan import Nudge, Plan, Shape
from gpu_lsmc.simulation.protocol import Run
from gpu_lsmc.simulation.slopes import Slopes
from gpu_lsmc.simulation.stages import FreshPaths
from gpu_lsmc.simulation.totals import Total


@dataclass(frozen=True)
class Greeks(Task):
    """Bump k's markets are the plan's 2k + 1 and 2k + 2."""

    slopes: Slopes | None
    bumps: tuple[Bump, ...]
    nudges: tuple[Nudge, ...] = field(compare=False)
    derivatives: tuple[Derivative, ...] = field(compare=False)
    markets: Markets = field(compare=False)
    request: Request = field(compare=False)

    def needs(self, shape: Shape) -> Needs:
        fresh = self.bumps and shape.structure.motion != "fresh"  # A script's price has its own.
        return Needs(
            stages=tuple(filter(None, (self.slopes, FreshPaths() if fresh else None))),
            totals=("unmoved", "up", "down") if self.bumps else (),
            estimates=tuple(name for k in range(len(self.bumps)) for name in estimates_of(k)),
            markets=tuple(market for bump in self.bumps for market in bump.markets),
            nudges=self.nudges,
        )

    @property
    def passes(self) -> int:
        return bool(self.slopes) + len(self.bumps)

    def perform(self, run: Run, done: Done) -> None:
        if self.slopes:
            run[Slopes].differentiate()
            done(1)
        if self.bumps:
            unmoved = _follow(run, "unmoved", 0, own_rule=False)
        for k, bump in enumerate(self.bumps):
            up, down = (
                _follow(run, total, 2 * k + 1 + side, bump.own_rule)
                if bump.sides[side]
                else unmoved
                for side, total in enumerate(("up", "down"))
            )
            slope, curve = estimates_of(k)
            run.estimate(slope, up - down)
            run.estimate(curve, up + down - 2 * unmoved)
            done(1)

    def figures(self, plan: Plan, estimates: Estimates) -> dict[str, Figures]:
        reader = Reader(self.request, self.markets, self.bumps, estimates)
        return reader.figures(self.derivatives)


def _follow(run: Run, total: str, market: int, own_rule: bool) -> Total:
    """A difference on common random numbers needs fewer paths than the rule does."""
    draws = max(run.shape.draws // 2, 2)
    for stride, deposit in grids(run.shape, total):
        run[FreshPaths].follow(deposit, stride, draws, market, market * own_rule)
    return Total.named(total, draws)

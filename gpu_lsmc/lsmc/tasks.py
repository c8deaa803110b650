"""A valuation is composed of tasks: the price, and whatever else was asked for.

A task owns its stages, totals and estimates, the steps that fill them, and the outputs that it
reads from them. So a feature is a new task, with a new stage if it needs kernels of its own.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.lsmc.estimates import Estimates
from gpu_lsmc.lsmc.figures import Figures
from gpu_lsmc.simulation.plan import Nudge, Plan, Shape, Simulation
from gpu_lsmc.simulation.protocol import Run
from gpu_lsmc.simulation.stages import Stage

Done = Callable[[float], None]
"""Called with the work just done, in passes over the paths."""


@dataclass(frozen=True)
class Needs:
    stages: tuple[Stage[Any], ...] = ()
    totals: tuple[str, ...] = ()
    estimates: tuple[str, ...] = ()
    markets: tuple[Simulation, ...] = ()
    """Bumped ones, which follow the contract's own."""
    nudges: tuple[Nudge, ...] = ()


@dataclass(frozen=True)
class Task:
    """Equal tasks take the same steps, and so can share a batch."""

    def needs(self, shape: Shape) -> Needs:
        return Needs()

    @property
    def passes(self) -> int:
        return 0

    def perform(self, run: Run, done: Done) -> None:
        pass

    def outputs(self, plan: Plan, estimates: Estimates) -> dict[str, Any]:
        return {}

    def settings(self, plan: Plan) -> dict[str, Any]:
        """The method's fields that it has resolved."""
        return {}

    def figures(self, plan: Plan, estimates: Estimates) -> dict[str, Figures]:
        """Its outputs that have an uncertainty."""
        return {}

    def warnings(self, plan: Plan, estimates: Estimates) -> Iterator[str]:
        yield from ()


@dataclass(frozen=True)
class Valuation:
    plan: Plan
    tasks: tuple[Task, ...]
    """In the order that they are performed. The first estimate of all is the price."""

    @classmethod
    def of(cls, plan: Plan, *tasks: Task) -> Self:
        """With a plan that has all that the tasks need."""
        needs = [task.needs(plan.shape) for task in tasks]
        gathered = {
            name: tuple(dict.fromkeys(item for each in needs for item in getattr(each, name)))
            for name in ("stages", "totals", "estimates")
        }
        bumped = tuple(market for each in needs for market in each.markets)
        nudges = tuple(nudge for each in needs for nudge in each.nudges)
        return cls(replace(plan.reshaped(**gathered), bumped=bumped, nudges=nudges), tasks)

    def figures(self, estimates: Estimates) -> dict[str, Figures]:
        return {n: f for task in self.tasks for n, f in task.figures(self.plan, estimates).items()}

    def perform(self, run: Run, progress: Done = lambda _: None, whole: float = 1) -> Floats:
        """Returns what `Run.fetch` does. `progress` gets shares that add up to `whole`."""
        passes = sum(task.passes for task in self.tasks)
        for task in self.tasks:
            task.perform(run, lambda work: progress(whole * work / passes))
        return run.fetch()

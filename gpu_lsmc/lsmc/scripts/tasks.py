"""A script's price, and its cash flows and endings by date."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gpu_lsmc.contracts.scripts.claim import as_script
from gpu_lsmc.lsmc.estimates import Estimates
from gpu_lsmc.lsmc.induction import grids
from gpu_lsmc.lsmc.price import BEFORE_EXTRAPOLATION
from gpu_lsmc.lsmc.tasks import Done, Needs, Task
from gpu_lsmc.lsmc.uncertainty import FEWER
from gpu_lsmc.simulation.plan import Plan, Shape
from gpu_lsmc.simulation.protocol import Run
from gpu_lsmc.simulation.scripts import ScriptPaths, Sheets, Tally
from gpu_lsmc.simulation.totals import Total

FIRST_PATHS = "price on a side run's paths"


@dataclass(frozen=True)
class ScriptPrice(Task):
    """Backward induction on the sheets, and then fresh paths that follow them."""

    sheets: Sheets
    paths: ScriptPaths
    learns: bool
    """With no rule and no hedge, the sheets are never read."""

    def needs(self, shape: Shape) -> Needs:
        estimates = ("price", BEFORE_EXTRAPOLATION)[: len(shape.strides)]
        return Needs((self.sheets, self.paths), ("value",), (*estimates, FIRST_PATHS))

    @property
    def passes(self) -> int:
        return 2

    def perform(self, run: Run, done: Done) -> None:
        shape, value = run.shape, Total.named("value", run.shape.draws)
        if self.learns:
            run[Sheets].scatter()
            for period in reversed(range(shape.dates)):
                run[Sheets].fit(period)
        done(1)
        for stride, deposit in grids(shape, "value"):
            run[ScriptPaths].follow(deposit, stride, shape.draws, 0, 0)
            if stride < max(shape.strides):
                run.estimate(BEFORE_EXTRAPOLATION, 1 / deposit.weight * value)
        run.estimate("price", value)
        run.estimate(FIRST_PATHS, Total.named("value", max(shape.draws // FEWER, 2)))
        done(1)

    def settings(self, plan: Plan) -> dict[str, Any]:
        claim = as_script(plan.base.claim)
        terms = sum(term.shock is None for term in claim.products)
        return {
            "basis": "local",
            "degree": claim.degree,
            "regressors": terms * (self.sheets.batches + 3),
            "estimator": "two_pass",
            "control": "learned" if self.paths.hedged else "none",
        }


@dataclass(frozen=True)
class CashFlowProfile(Task):
    endings: int

    def needs(self, shape: Shape) -> Needs:
        return Needs((Tally((shape.steps + 1) * (2 + self.endings)),))

    @property
    def passes(self) -> int:
        return 1

    def perform(self, run: Run, done: Done) -> None:
        run[Tally].count()
        done(1)

    def outputs(self, plan: Plan, estimates: Estimates) -> dict[str, Any]:
        """Paths never default, so each figure is weighted by the chance of having survived."""
        claim, times, tallies = (
            as_script(plan.base.claim),
            plan.base.timeline.times,
            estimates["tallies"],
        )
        cash, squares, *ended = tallies.mean(axis=0).reshape(len(times), -1).T
        stderr = np.sqrt((squares - cash**2).clip(0) / (len(tallies) * plan.shape.draws - 1))
        survival = np.exp(-claim.contract.hazard_rate * times)
        living = (1 - np.cumsum(sum(ended, 0 * times))).clip(0)
        endings = {
            n: survival * own for n, own in zip(claim.contract.program.endings, ended, strict=True)
        }
        endings["maturity"] = survival * living * (times == times[-1])
        shown = claim.paying_points()
        if claim.contract.hazard_rate:
            endings["default"] = np.append(0, -np.diff(survival) * living[:-1])
            shown |= times > 0
        lists = {
            "cash_flow_times": times,
            "expected_cash_flows": survival * cash,
            "expected_cash_flows_stderr": survival * stderr,
            "discounted_cash_flows": claim.discount * cash,
        }
        chances = {name: own[shown].tolist() for name, own in endings.items()}
        return {name: own[shown].tolist() for name, own in lists.items()} | {"endings": chances}

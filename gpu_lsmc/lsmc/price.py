"""The tasks that take the induction's own paths: the price, and what is measured against it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from gpu_lsmc.lsmc.estimates import Estimates
from gpu_lsmc.lsmc.induction import Fit, fit_continuation, induce, on_every_date
from gpu_lsmc.lsmc.learning import learn
from gpu_lsmc.lsmc.tasks import Done, Needs, Task
from gpu_lsmc.simulation.plan import PRICING, TILE, Plan, Shape
from gpu_lsmc.simulation.protocol import Run
from gpu_lsmc.simulation.regressions import FittedWeights
from gpu_lsmc.simulation.stages import CashFlows, Pilot, StoredPaths
from gpu_lsmc.simulation.totals import Deposit, Total

_VALUE = "value"
BEFORE_EXTRAPOLATION = on_every_date(_VALUE)


@dataclass(frozen=True)
class Price(Task):
    """It leaves its rule in the run."""

    estimator: str
    fit: Fit = fit_continuation

    def needs(self, shape: Shape) -> Needs:
        pilot = Pilot(TILE * min(max(shape.draws // (32 * TILE), 1), 4))
        stages = (StoredPaths(), CashFlows(), pilot, shape.regression, shape.learning)
        estimates = ("price", BEFORE_EXTRAPOLATION)[: len(shape.strides)]
        return Needs(tuple(filter(None, stages)), (_VALUE,), estimates)

    @property
    def passes(self) -> int:
        return 2 if self.estimator == "two_pass" else 1

    def perform(self, run: Run, done: Done) -> None:
        if run.shape.learning:
            learn(run)
        run[Pilot].run()
        run.estimate("price", induce(run, self.estimator, _VALUE, done, self.fit))

    def warnings(self, plan: Plan, estimates: Estimates) -> Iterator[str]:
        if estimates["sparse"].sum() > 0.05 * estimates["regressed"].sum():
            yield "paths: too few are in the money for the whole basis; use more"
        kind = plan.shape.regression
        if isinstance(kind, FittedWeights) and (unsettled := round(estimates["unsettled"].sum())):
            yield (
                f"irls_iterations: {unsettled:,} regressions had not converged after "
                f"{kind.rounds}, and use their last weights"
            )


class SwapAndOption(Task):
    """Parts a contract that pays as it goes into what it pays if never ended, and the right to."""

    def needs(self, shape: Shape) -> Needs:
        return Needs(totals=("value_if_held",), estimates=("swap_value", "option_value"))

    def perform(self, run: Run, done: Done) -> None:
        run[StoredPaths].begin(PRICING, 1)
        run[StoredPaths].step_back(run.shape.dates - 1)
        run[CashFlows].observe(regress=False)
        run[CashFlows].collect(Deposit("value_if_held"))
        value, value_if_held = (Total.named(n, run.shape.draws) for n in (_VALUE, "value_if_held"))
        run.estimate("swap_value", value_if_held)
        run.estimate("option_value", value - value_if_held)

    def outputs(self, plan: Plan, estimates: Estimates) -> dict[str, Any]:
        return estimates.columns("swap_value") | estimates.columns("option_value")


@dataclass(frozen=True)
class LookAheadBias(Task):
    """It fits a rule of its own, and so comes after the tasks that follow the price's."""

    estimator: str
    """The price's: loo or in_sample."""

    def needs(self, shape: Shape) -> Needs:
        return Needs(totals=("other_estimator",), estimates=("look_ahead_bias",))

    @property
    def passes(self) -> int:
        return 1

    def perform(self, run: Run, done: Done) -> None:
        value = Total.named(_VALUE, run.shape.draws)
        if self.estimator == "loo":
            in_sample, left_out = induce(run, "in_sample", "other_estimator", done), value
        else:
            in_sample, left_out = value, induce(run, "loo", "other_estimator", done)
        run.estimate("look_ahead_bias", in_sample - left_out)

    def outputs(self, plan: Plan, estimates: Estimates) -> dict[str, Any]:
        return estimates.columns("look_ahead_bias")

"""Longstaff and Schwartz's backward induction, written once for every backend."""

from collections.abc import Callable, Iterator

from gpu_lsmc.lsmc.tasks import Done
from gpu_lsmc.simulation.plan import PRICING, TRAINING, Shape
from gpu_lsmc.simulation.protocol import Run
from gpu_lsmc.simulation.regressions import Regression
from gpu_lsmc.simulation.stages import CashFlows, Decision, StoredPaths
from gpu_lsmc.simulation.totals import Deposit, Total

Fit = Callable[[Run, Decision], None]
_DECISIONS: dict[str, Decision] = {"loo": "leave_one_out", "value_iteration": "value"}


def work_backward(
    run: Run, stream: int, stride: int, decision: Decision, fit: Fit | None, done: Done
) -> None:
    """Leave each path with its cash flow under the rule: a new one, or without `fit` the last."""
    paths, cash_flows = run[StoredPaths], run[CashFlows]
    dates = range(run.shape.dates - 1, -1, -stride)
    settled = dates[: run.shape.structure.target.settled_dates]
    share = 1 / len(dates) / len(run.shape.strides)
    paths.begin(stream, stride)
    for date in dates:
        paths.step_back(date)
        cash_flows.observe(regress=fit is not None and date not in settled)
        if date not in settled:
            if fit:
                fit(run, decision)  # The continuation value: later cash flows, on today's state.
            cash_flows.choose(decision)  # Exercise where the payoff beats it.
        done(share)


def fit_continuation(run: Run, decision: Decision) -> None:
    regression = run[Regression]
    regression.fit()
    regression.reweigh()


def induce(run: Run, estimator: str, total: str, done: Done, fit: Fit = fit_continuation) -> Total:
    """Each draw's value. `fit` serves the grid of every date."""
    decision = _DECISIONS.get(estimator, "fitted")
    for stride, deposit in grids(run.shape, total):
        own = fit if stride == 1 else fit_continuation
        if estimator == "two_pass":
            work_backward(run, TRAINING, stride, decision, own, done)
            work_backward(run, PRICING, stride, decision, None, done)
        else:
            work_backward(run, PRICING, stride, decision, own, done)
        run[CashFlows].collect(deposit)
        if stride == 1 and (name := on_every_date(total)) in run.shape.estimates:
            run.estimate(name, 1 / deposit.weight * Total.named(total, run.shape.draws))
    return Total.named(total, run.shape.draws)


def on_every_date(total: str) -> str:
    """The estimate of a total before extrapolation, which `induce` makes if the plan has it."""
    return f"{total} on every date"


def grid_weights(shape: Shape) -> tuple[float, ...]:
    """A Bermudan falls short of the American in proportion to the spacing of its dates, so that is
    2 × every date − every second date."""
    return (2.0, -1.0) if len(shape.strides) > 1 else (1.0,)


def grids(shape: Shape, total: str) -> Iterator[tuple[int, Deposit]]:
    """Each grid's stride, and its part in a total."""
    for stride, weight in zip(shape.strides, grid_weights(shape), strict=True):
        yield stride, Deposit(total, weight, add=stride > 1)

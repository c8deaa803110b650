"""Each date's regression, described."""

from typing import Any

from gpu_lsmc.lsmc.estimates import Estimates
from gpu_lsmc.lsmc.tasks import Needs, Task
from gpu_lsmc.simulation.plan import Plan, Shape
from gpu_lsmc.simulation.protocol import Run
from gpu_lsmc.simulation.regressions import Diagnostics, Regression, residual_tests
from gpu_lsmc.simulation.stages import Decision


def fit_and_diagnose(run: Run, decision: Decision) -> None:
    """The `Fit` of a price with a `Diagnosis`."""
    regression, diagnostics, weighted = (
        run[Regression],
        run[Diagnostics],
        run.shape.regression.weighted,
    )
    regression.fit()
    if weighted:
        diagnostics.test(weighted=False)
        regression.reweigh()
    diagnostics.inspect(decision)
    diagnostics.test(weighted)


class Diagnosis(Task):
    def needs(self, shape: Shape) -> Needs:
        return Needs((Diagnostics(),))

    def outputs(self, plan: Plan, estimates: Estimates) -> dict[str, Any]:
        """A row for each date with a regression, of the first replication."""
        dates = range(plan.shape.dates - plan.shape.structure.target.settled_dates)
        return {"diagnostics": [_describe(plan, estimates, date) for date in dates]}


def _describe(plan: Plan, estimates: Estimates, date: int) -> dict[str, Any]:
    """A test gives n R² and its χ² p-value."""
    from scipy.special import chdtrc

    def found(name: str) -> float:
        return float(estimates[name][0, date])

    count, money, timeline = found("sample_size"), found("in_the_money"), plan.base.timeline
    row: dict[str, Any] = {
        "time": float(timeline.times[timeline.dates[date]]),
        "in_the_money": round(money),
        "share_exercised": found("exercised") / money if money else None,
        "condition": found("condition") if count > 1 else None,
        "largest_leverage": found("largest_leverage") if count > 1 else None,
    }
    for prefix in ("", "weighted_") if plan.shape.regression.weighted else ("",):
        for test, regressors in residual_tests(plan.shape.structure.basis).items():
            statistic, degrees = count * found(prefix + test), regressors - 1
            testable = degrees > 0 and count > 2 * degrees
            row[prefix + test] = statistic if testable else None
            row[f"{prefix}{test}_p"] = float(chdtrc(degrees, statistic)) if testable else None
    return row

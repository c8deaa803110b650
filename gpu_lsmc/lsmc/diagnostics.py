"""Each date's regression, described."""

from typing import Any

from gpu_lsmc.lsmc.estimates import Estimates
from gpu_lsmc.simulation.plan import Plan


def describe_dates(plan: Plan, estimates: Estimates) -> list[dict[str, Any]]:
    """One row for each date with a regression. A test gives n R² and its χ² p-value."""
    from scipy.special import chdtrc

    structure, report, timeline = plan.shape.structure, estimates.report(), plan.base.timeline
    freedom = {
        "park": structure.park_regressors - 1,
        "white": 2,
        "breusch_pagan": len(structure.basis.terms) - 1,
    }
    rows = []
    for date in range(plan.shape.dates - (2 if structure.european == "last_step" else 1)):
        count, money = report["regressed"][date], report["in_the_money"][date]
        row: dict[str, Any] = {
            "time": float(timeline.times[timeline.dates[date]]),
            "in_the_money": round(money),
            "share_exercised": float(report["exercised"][date] / money) if money else None,
            "condition": float(report["condition"][date]) if count > 1 else None,
            "largest_leverage": float(report["largest_leverage"][date]) if count > 1 else None,
        }
        for prefix in ("", "weighted_") if structure.weights else ("",):
            for test, degrees in freedom.items():
                statistic = float(count * report[prefix + test][date])
                testable = degrees > 0 and count > 2 * degrees
                row[prefix + test] = statistic if testable else None
                row[f"{prefix}{test}_p"] = float(chdtrc(degrees, statistic)) if testable else None
        rows.append(row)
    return rows

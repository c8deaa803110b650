"""The two experiments that Woo, Liu and Choi run on each of their Cases 1 to 3."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from papers.report import VERDICT, Row, agrees, figure, print_table
from papers.runs import PLAIN, Record, Runs

PATHS, REPLICATIONS = 40_000, 100
POOL = 7_200_000
"""Paths in all, at each size of the second experiment."""
SIZES = (5_000, 15_000, 30_000, 60_000, 120_000, 360_000)
METHOD = PLAIN | {"antithetic": True, "regress_on": "all", "payoff_regressor": True}
ESTIMATORS = {"LSM": "in_sample", "LSM-2": "two_pass", "LOOLSM": "loo"}

Printed = Mapping[int, tuple[float, float, Sequence[tuple[float, float]]]]
"""The exact Bermudan and European prices; then (offset, deviation of one run) for each of
`ESTIMATORS` and for the European."""


def offsets(
    runs: Runs, name: str, contract: Callable[[int], Record], printed: Printed, degree: int
) -> None:
    """The first experiment: each estimator's price less the exact one."""
    print(f"{REPLICATIONS} runs of {PATHS:,} antithetic paths, regressing on all paths with the")
    print(
        f"payoff and monomials to degree {degree}. ± is the standard error of the mean. {VERDICT}"
    )
    keys, size = runs.some(list(printed)), {"paths": PATHS, "replications": REPLICATIONS}
    bermudans = [{**contract(key), "reference": printed[key][0]} for key in keys]
    europeans = [
        {**contract(key), "exercise": "european", "dates": None, "reference": printed[key][1]}
        for key in keys
    ]
    results = {
        title: runs.measure(bermudans, METHOD | size | {"degree": degree, "estimator": estimator})
        for title, estimator in ESTIMATORS.items()
    }
    results["European"] = runs.measure(europeans, size | {"control": "none"})
    lines = []
    for position, key in enumerate(keys):
        for (title, rows), (offset, deviation) in zip(
            results.items(), printed[key][2], strict=True
        ):
            row, stderr = rows[position], deviation / math.sqrt(REPLICATIONS)
            ours, theirs = figure(row, "bias", 4), f"{offset:.3f} ± {stderr:.4f}"
            verdict = agrees(row, "bias", offset, stderr)
            lines.append((key, title, row["reference"], ours, theirs, verdict))
    print_table((name, "Method", "Exact", "Our offset", "Paper's", "Agrees"), lines)


def look_ahead(runs: Runs, contract: Record, degrees: Sequence[int]) -> None:
    """The second experiment: Theorem 3.2 has the bias proportional to regressors over paths."""
    print(f"Look-ahead bias with M regressors and N paths, over {POOL:,} paths in all.")
    results = [
        runs.price(
            [contract],
            METHOD
            | {"degree": degree, "paths": paths, "replications": POOL // paths}
            | {"estimator": "loo", "look_ahead_bias": True},
        )[0]
        for degree in runs.some(degrees, 2)
        for paths in runs.some(SIZES)
    ]
    rows = [row for row in results if row["status"] == "ok"]
    lines = [
        (
            row["regressors"],
            row["paths"],
            figure(row, "look_ahead_bias", 5),
            figure(row, "look_ahead_bias", 1, scale=1 / _ratio(row)),
        )
        for row in rows
    ]
    print_table(("M", "N", "Look-ahead bias", "Bias ÷ (M/N)"), lines)
    if len(positive := [row for row in rows if row["look_ahead_bias"] > 0]) > 1:
        print(_linearity(positive))


def _ratio(row: Row) -> float:
    return float(row["regressors"] / row["paths"])


def _linearity(rows: Sequence[Row]) -> str:
    ratio = np.array([_ratio(row) for row in rows])
    bias = np.array([row["look_ahead_bias"] for row in rows])
    slope = ratio @ bias / (ratio @ ratio)
    explained = 1 - np.sum((bias - slope * ratio) ** 2) / np.sum((bias - bias.mean()) ** 2)
    power = np.polyfit(np.log(ratio), np.log(bias), 1)[0]
    return (
        f"A line through zero has slope {slope:.1f} and R² {explained:.3f}. "
        f"The bias grows as (M/N)^{power:.2f}, where 1 is linear."
    )

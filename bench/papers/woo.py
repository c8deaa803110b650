"""Woo, Liu and Choi."""

import json
import math
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np

from bench.papers.report import VERDICT, Row, agrees, figure, print_table
from bench.papers.runs import PLAIN, Record, Runs

PATHS, REPLICATIONS = 40_000, 100
POOL = 7_200_000
"""Paths in all, at each size of the second experiment."""
SIZES = (5_000, 15_000, 30_000, 60_000, 120_000, 360_000)
METHOD = PLAIN | {"antithetic": True, "regress_on": "all", "payoff_regressor": True}
ESTIMATORS = {"LSM": "in_sample", "LSM-2": "two_pass", "LOOLSM": "loo"}

Printed = Mapping[int, tuple[float, float, Sequence[tuple[float, float]]]]
"""The exact Bermudan and European prices; then (offset, deviation of one run) for each of
`ESTIMATORS` and for the European."""


TABLE_1: Printed = {
    80: (0.856, 0.843, [(-0.002, 0.014), (-0.003, 0.014), (-0.003, 0.014), (-0.002, 0.015)]),
    90: (2.786, 2.714, [(-0.002, 0.019), (-0.004, 0.019), (-0.003, 0.018), (-0.002, 0.024)]),
    100: (6.585, 6.33, [(-0.001, 0.02), (-0.003, 0.02), (-0.003, 0.02), (0.0, 0.029)]),
    110: (12.486, 11.804, [(-0.009, 0.024), (-0.011, 0.023), (-0.012, 0.024), (-0.001, 0.026)]),
    120: (20.278, 18.839, [(-0.014, 0.033), (-0.014, 0.033), (-0.016, 0.033), (-0.003, 0.018)]),
}


TABLE_3: Printed = {
    90: (8.075, 6.655, [(-0.02, 0.055), (-0.036, 0.056), (-0.035, 0.054), (0.011, 0.062)]),
    100: (13.902, 11.196, [(-0.036, 0.06), (-0.052, 0.062), (-0.054, 0.058), (0.011, 0.078)]),
    110: (21.345, 16.929, [(-0.04, 0.065), (-0.062, 0.068), (-0.059, 0.064), (0.013, 0.096)]),
}


TABLE_4: Printed = {
    60: (47.481, 47.481, [(0.233, 0.223), (-0.205, 0.213), (-0.209, 0.196), (0.012, 0.309)]),
    80: (36.352, 36.352, [(0.23, 0.255), (-0.174, 0.244), (-0.158, 0.235), (0.012, 0.316)]),
    100: (28.007, 28.007, [(0.235, 0.237), (-0.117, 0.238), (-0.109, 0.231), (0.012, 0.309)]),
    120: (21.763, 21.763, [(0.226, 0.236), (-0.084, 0.245), (-0.08, 0.229), (0.013, 0.293)]),
    140: (17.066, 17.066, [(0.213, 0.224), (-0.086, 0.222), (-0.075, 0.223), (0.015, 0.275)]),
}


SWAP_CONTRACT = Path(__file__).parents[2] / "examples" / "cancellable_swap.json"
SWAP_PATHS, SWAP_REPLICATIONS, PAPER_SWAP_REPLICATIONS = 10_000, 50, 200
# By (degree, factor_degree): M; the price by each estimator; the look-ahead bias and its deviation.
TABLE_6 = {
    (1, 1): (11, (9.09, 9.04, 9.06), 0.04, 0.01),
    (2, 0): (28, (9.45, 9.38, 9.38), 0.07, 0.02),
    (2, 1): (32, (9.48, 9.39, 9.39), 0.09, 0.02),
    (2, 2): (66, (9.53, 9.40, 9.36), 0.18, 0.03),
}
PRICE_DEVIATION, SWAP_VALUE, SWAP_DEVIATION = 0.22, -4.19, 0.20


def put(strike: int) -> Record:
    return {"type": "put", "strike": strike, "spot": 100, "vol": 0.2, "rate": 0.05} | {
        "dividend_yield": 0.02,
        "exercise": "bermudan",
        "maturity": 1,
        "dates": 5,
    }


def table_1(runs: Runs) -> None:
    """Table 1 and Figure 2: Bermudan puts."""
    offsets(runs, "Strike", put, TABLE_1, degree=3)
    look_ahead(runs, put(80), degrees=(2, 6, 10))


def best_of_call(spot: int) -> Record:
    return (
        {"type": "call", "underlying": "max", "strike": 100, "spot": [spot] * 2, "correlation": 0}
        | {"vol": 0.2, "rate": 0.05, "dividend_yield": 0.1}
        | {"exercise": "bermudan", "maturity": 3, "dates": 9}
    )


def table_3(runs: Runs) -> None:
    """Table 3 and Figure 3: calls on the better of two assets."""
    offsets(runs, "Spot", best_of_call, TABLE_3, degree=3)
    look_ahead(runs, best_of_call(100), degrees=(1, 2, 3))


def basket_call(strike: int) -> Record:
    return (
        {"type": "call", "underlying": "basket", "strike": strike, "spot": [100] * 4}
        | {"vol": 0.4, "correlation": 0.5, "rate": 0}
        | {"exercise": "bermudan", "maturity": 5, "dates": 10}
    )


def table_4(runs: Runs) -> None:
    """Table 4 and Figure 4: calls on a basket of four assets."""
    offsets(runs, "Strike", basket_call, TABLE_4, degree=2)
    # The paper also has M = 10, with squares and no cross terms, which is not one of our bases.
    look_ahead(runs, basket_call(100), degrees=(1, 2))


def table_6(runs: Runs) -> None:
    """Table 6: a cancellable range accrual under the LIBOR market model."""
    print(
        f"{SWAP_REPLICATIONS} runs (the paper: {PAPER_SWAP_REPLICATIONS}) of "
        f"{SWAP_PATHS:,} antithetic paths."
    )
    print(f"A price is the swap plus the option to cancel it. {VERDICT}")
    contracts = json.loads(SWAP_CONTRACT.read_text(encoding="utf-8"))
    base = {"paths": SWAP_PATHS, "replications": SWAP_REPLICATIONS}
    base |= {"antithetic": True, "backend": "auto"}
    lines = []
    for degree, factor_degree in runs.some(list(TABLE_6)):
        regressors, prices, bias, bias_deviation = TABLE_6[degree, factor_degree]
        figures, method = [], base | {"degree": degree, "factor_degree": factor_degree}
        for (title, estimator), price in zip(ESTIMATORS.items(), prices, strict=True):
            choice = {"estimator": estimator, "look_ahead_bias": estimator == "loo"}
            (row,) = runs.price(contracts, method | choice)
            figures.append((title, row, "price", price, PRICE_DEVIATION))
        figures += [
            ("LSM − LOOLSM", row, "look_ahead_bias", bias, bias_deviation),
            ("Swap alone", row, "swap_value", SWAP_VALUE, SWAP_DEVIATION),
        ]
        for title, row, name, printed, deviation in figures:
            stderr = deviation / math.sqrt(PAPER_SWAP_REPLICATIONS)
            theirs, verdict = f"{printed:.2f} ± {stderr:.3f}", agrees(row, name, printed, stderr, 2)
            lines.append((regressors, title, figure(row, name), theirs, verdict))
        lines.append((regressors, "Option alone, LOOLSM", figure(row, "option_value"), "", ""))
    print_table(("M", "Figure", "Ours", "Paper's", "Agrees"), lines)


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


TABLES = {"1": table_1, "3": table_3, "4": table_4, "6": table_6}

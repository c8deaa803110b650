"""The comparison of Paletta's Tables 5.3 to 5.6: puts on 1,000 paths, by method and degree."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

from gpu_lsmc import price_book
from papers.report import bare, figure, print_table
from papers.runs import PLAIN, Record, Runs

PATHS, DATES_A_YEAR, PAPER_REPLICATIONS = 1000, 50, 100
DEGREES = range(2, 8)
METHODS = {
    "LSMC": {"regression": "ols"},
    "ICLS": {"regression": "icls"},
    "wLSMC": {"regression": "wls_analytic"},
    "Greene's weights": {"regression": "wls"},
    "Leave-one-out": {"estimator": "loo"},
}

Printed = Mapping[str, tuple[Sequence[float], Sequence[float]]]
"""The Overall rows: for each method, the RMSEs and the MREs in percent, by degree."""


def puts(**axes: Sequence[Any]) -> list[dict[str, Any]]:
    """Section 5.2.1's spots and volatilities, in every combination with the values given."""
    axes = {"spot": (0.9, 0.95, 1, 1.05, 1.1), "vol": (0.2, 0.4), "maturity": (1,), **axes}
    return [
        {"type": "put", "strike": 1, "rate": 0.06, **dict(zip(axes, values, strict=True))}
        for values in product(*axes.values())
    ]


def overall(runs: Runs, americans: Sequence[Record], printed: Printed, replications: int) -> None:
    americans = runs.some(americans)
    print(f"{len(americans)} puts, each {replications} times (the thesis: {PAPER_REPLICATIONS}) on")
    print(
        f"{PATHS:,} paths with {DATES_A_YEAR} dates a year, against the American price on a tree."
    )
    print("Errors are relative, in percent. Seconds are for all the puts and runs.")
    exact = price_book(americans, engine="tree", steps=100 if runs.quick else 1000)
    contracts = [
        {**put, "exercise": "bermudan", "dates": DATES_A_YEAR * put["maturity"]}
        | {"reference": tree["price"]}
        for put, tree in zip(americans, exact, strict=True)
    ]
    lines = []
    for title, method in METHODS.items():
        for column, degree in enumerate(runs.some(DEGREES)):
            size = {"degree": degree, "paths": PATHS, "replications": replications}
            row = runs.measure(contracts, PLAIN | method | size)[-1]
            rmse, mre = (
                (f"{by[column]:.2f}" for by in printed[title]) if title in printed else ("", "")
            )
            errors = (
                figure(row, "relative_bias", 2, 100),
                mre,
                bare(row, "relative_rmse", 2, 100),
                rmse,
            )
            seconds = bare(row, "seconds_per_run", 2, len(contracts) * row.get("replications", 0))
            lines.append((title, degree, *errors, seconds))
    print_table(
        ("Method", "Degree", "Our MRE", "Paper's MRE", "Our RMSE", "Paper's RMSE", "Seconds"), lines
    )

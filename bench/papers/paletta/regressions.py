"""Puts on 1,000 paths, by method and degree."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

from bench.papers.report import bare, figure, print_table
from bench.papers.runs import PLAIN, Record, Runs
from gpu_lsmc import price_book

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


TABLE_5_3: Printed = {
    "LSMC": ((4.05, 4.38, 4.65, 4.96, 5.31, 5.66), (1.52, 2.18, 2.64, 3.08, 3.52, 3.96)),
    "ICLS": ((3.89, 4.03, 4.18, 4.36, 4.7, 5.02), (0.73, 1.42, 1.84, 2.24, 2.76, 3.18)),
    "wLSMC": ((3.86, 3.91, 4.01, 4.14, 4.29, 4.43), (0.25, 0.78, 1.23, 1.54, 1.82, 2.07)),
}


TABLE_5_4: Printed = {
    "LSMC": ((3.7, 3.94, 4.15, 4.4, 4.68, 4.94), (1.39, 1.94, 2.32, 2.69, 3.09, 3.46)),
    "ICLS": ((3.57, 3.68, 3.83, 3.97, 4.22, 4.47), (0.86, 1.34, 1.71, 2.03, 2.47, 2.84)),
    "wLSMC": ((3.45, 3.56, 3.58, 3.69, 3.77, 3.84), (-0.41, 1.09, 1.26, 1.49, 1.72, 1.81)),
}


TABLE_5_5: Printed = {
    "LSMC": ((3.36, 3.57, 3.74, 3.96, 4.16, 4.34), (1.1, 1.66, 2.04, 2.37, 2.69, 2.96)),
    "ICLS": ((3.26, 3.36, 3.43, 3.56, 3.82, 3.94), (0.54, 1.0, 1.37, 1.69, 2.12, 2.36)),
    "wLSMC": ((3.25, 3.28, 3.35, 3.4, 3.51, 3.59), (0.11, 0.7, 0.98, 1.25, 1.5, 1.67)),
}


TABLE_5_6: Printed = {
    "LSMC": ((3.28, 3.57, 3.9, 4.23, 4.62, 4.98), (1.6, 2.11, 2.56, 3.0, 3.44, 3.88)),
    "ICLS": ((3.03, 3.22, 3.4, 3.59, 3.94, 4.27), (0.93, 1.49, 1.84, 2.18, 2.67, 3.08)),
    "wLSMC": ((3.0, 3.02, 3.14, 3.34, 3.58, 3.85), (-0.03, 0.56, 1.09, 1.5, 1.96, 2.34)),
}


def table_5_3(runs: Runs) -> None:
    """Table 5.3: puts under geometric Brownian motion."""
    americans = puts(maturity=(1, 2))
    overall(runs, americans, TABLE_5_3, replications=100)


def table_5_4(runs: Runs) -> None:
    """Table 5.4: puts under the exponential Ornstein–Uhlenbeck process."""
    americans = puts(model=("exp_ou",), reversion=(0.15, 0.3), level=(1, 0.9))
    overall(runs, americans, TABLE_5_4, replications=50)


def table_5_5(runs: Runs) -> None:
    """Table 5.5: puts under Merton's log-normal jumps."""
    americans = puts(
        model=("merton",), jump_intensity=(0.5, 1), jump_mean=(-0.25, 0.25), jump_vol=(0.2, 0.4)
    )
    overall(runs, americans, TABLE_5_5, replications=20)


def table_5_6(runs: Runs) -> None:
    """Table 5.6: puts under Kou's double exponential jumps."""
    # The thesis counts 40 scenarios, but the parameters that it lists make these 20.
    americans = [
        put | {"jump_up_rate": up, "jump_down_rate": down}
        for up, down in ((2, 3), (4, 6))
        for put in puts(model=("kou",), jump_intensity=(0.5,), jump_up_probability=(0.5,))
    ]
    overall(runs, americans, TABLE_5_6, replications=100)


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

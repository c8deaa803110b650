"""The comparison of Zhu's Tables 5.1 to 5.5: one option, by weighting, degree and paths."""

from collections.abc import Mapping

from papers.report import VERDICT, agrees, bare, figure, print_table
from papers.runs import PLAIN, Record, Runs

PAPER_BUDGET = 1_000_000
"""Paths times replications, in every row."""

IRLS = {"irls_iterations": 10, "irls_tolerance": 0.01}
GBM = {"spot": 100, "strike": 100, "maturity": 1, "vol": 0.25, "rate": 0.06, "dividend_yield": 0.06}
GARCH = {"type": "put", "spot": 100, "strike": 100, "maturity": 0.25, "dates": 63, "rate": 0.06} | {
    "omega": 4.96e-6,
    "beta": 0.92,
    "risk_premium": 0.05,
}

Printed = Mapping[tuple[int, int, str], tuple[float, float, float]]
"""(price, standard error, RMSE) by (paths, degree, regression). Zhu's method 1 is Park's, and
method 2 Harvey's."""


def compare(runs: Runs, contract: Record, printed: Printed, budget: int = PAPER_BUDGET) -> None:
    gbm = "model" not in contract
    print(f"Paths times runs is {budget:,} (the thesis: {PAPER_BUDGET:,}). The benchmark is")
    print(f"{contract['reference']}.", end=" ")
    if gbm:
        print("The last step uses the Black–Scholes value.")
    else:
        print("The basis is complete in the spot and the variance. The thesis gives no")
        print("parameters: ours are assumed, with 25% unconditional volatility and a 6% rate.")
    print(
        "IRLS stops after {irls_iterations} fits, or at {irls_tolerance}.".format(**IRLS), VERDICT
    )
    lines = []
    cells = [cell for cell in printed if not runs.quick or cell[:2] == (1000, 3)]
    for paths, degree, regression in cells:
        price, stderr, rmse = printed[paths, degree, regression]
        method = PLAIN | {"regression": regression, "degree": degree}
        method |= {"european_last_step": True} if gbm else {"factor_degree": degree}
        method |= IRLS if regression.startswith("irls") else {}
        size = {"paths": paths, "replications": budget // paths}
        row = runs.measure([{**contract, "exercise": "bermudan"}], method | size)[0]
        prices = (figure(row), f"{price:.3f} ± {stderr}", agrees(row, "price", price, stderr))
        lines.append((paths, degree, regression, *prices, bare(row, "rmse"), f"{rmse:.3f}"))
    columns = ("Paths", "Degree", "Regression", "Our price", "Paper's price", "Agrees")
    print_table((*columns, "Our RMSE", "Paper's RMSE"), lines)

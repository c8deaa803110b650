"""Woo, Liu and Choi, Table 6: a cancellable range accrual under the LIBOR market model."""

import json
import math
from pathlib import Path

from papers.report import VERDICT, agrees, figure, print_table
from papers.runs import Runs, main
from papers.woo import ESTIMATORS

CONTRACT = Path(__file__).parents[1] / "examples" / "cancellable_swap.json"
PATHS, REPLICATIONS, PAPER_REPLICATIONS = 10_000, 50, 200
# By (degree, factor_degree): M; the price by each estimator; the look-ahead bias and its deviation.
PRINTED = {
    (1, 1): (11, (9.09, 9.04, 9.06), 0.04, 0.01),
    (2, 0): (28, (9.45, 9.38, 9.38), 0.07, 0.02),
    (2, 1): (32, (9.48, 9.39, 9.39), 0.09, 0.02),
    (2, 2): (66, (9.53, 9.40, 9.36), 0.18, 0.03),
}
PRICE_DEVIATION, SWAP, SWAP_DEVIATION = 0.22, -4.19, 0.20


def table(runs: Runs) -> None:
    print(f"{REPLICATIONS} runs (the paper: {PAPER_REPLICATIONS}) of {PATHS:,} antithetic paths.")
    print(f"A price is the swap plus the option to cancel it. {VERDICT}")
    contracts = json.loads(CONTRACT.read_text(encoding="utf-8"))
    base = {"paths": PATHS, "replications": REPLICATIONS, "antithetic": True, "backend": "auto"}
    lines = []
    for degree, factor_degree in runs.some(list(PRINTED)):
        regressors, prices, bias, bias_deviation = PRINTED[degree, factor_degree]
        figures, method = [], base | {"degree": degree, "factor_degree": factor_degree}
        for (title, estimator), price in zip(ESTIMATORS.items(), prices, strict=True):
            choice = {"estimator": estimator, "look_ahead_bias": estimator == "loo"}
            (row,) = runs.price(contracts, method | choice)
            figures.append((title, row, "price", price, PRICE_DEVIATION))
        figures += [
            ("LSM − LOOLSM", row, "look_ahead_bias", bias, bias_deviation),
            ("Swap alone", row, "swap_value", SWAP, SWAP_DEVIATION),
        ]
        for title, row, name, printed, deviation in figures:
            stderr = deviation / math.sqrt(PAPER_REPLICATIONS)
            theirs, verdict = f"{printed:.2f} ± {stderr:.3f}", agrees(row, name, printed, stderr, 2)
            lines.append((regressors, title, figure(row, name), theirs, verdict))
        lines.append((regressors, "Option alone, LOOLSM", figure(row, "option_value"), "", ""))
    print_table(("M", "Figure", "Ours", "Paper's", "Agrees"), lines)


if __name__ == "__main__":
    main(__doc__, table)

"""Zhu (2022)."""

from collections.abc import Mapping

from bench.papers.report import VERDICT, agrees, bare, figure, print_table
from bench.papers.runs import PLAIN, Record, Runs

PAPER_BUDGET = 1_000_000
"""Paths times replications, in every row."""
GARCH_BUDGET = 200_000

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


TABLE_5_1: Printed = {
    (1000, 3, "ols"): (9.884, 0.014, 0.595),
    (1000, 5, "ols"): (10.055, 0.014, 0.715),
    (1000, 3, "wls_park"): (9.861, 0.015, 0.592),
    (1000, 5, "wls_park"): (10.035, 0.014, 0.702),
    (1000, 3, "irls_park"): (9.866, 0.014, 0.587),
    (1000, 5, "irls_park"): (10.042, 0.014, 0.709),
    (1000, 3, "wls_harvey"): (9.853, 0.015, 0.595),
    (1000, 5, "wls_harvey"): (10.037, 0.014, 0.705),
    (1000, 3, "irls_harvey"): (9.857, 0.015, 0.586),
    (1000, 5, "irls_harvey"): (10.037, 0.014, 0.707),
    (10000, 3, "ols"): (9.539, 0.013, 0.138),
    (10000, 5, "ols"): (9.582, 0.014, 0.161),
    (10000, 3, "wls_park"): (9.53, 0.014, 0.14),
    (10000, 5, "wls_park"): (9.576, 0.014, 0.161),
    (10000, 3, "irls_park"): (9.531, 0.014, 0.141),
    (10000, 5, "irls_park"): (9.573, 0.014, 0.159),
    (10000, 3, "wls_harvey"): (9.517, 0.015, 0.15),
    (10000, 5, "wls_harvey"): (9.569, 0.014, 0.154),
    (10000, 3, "irls_harvey"): (9.518, 0.015, 0.146),
    (10000, 5, "irls_harvey"): (9.568, 0.014, 0.161),
}


TABLE_5_2: Printed = {
    (1000, 3, "ols"): (9.733, 0.011, 0.419),
    (1000, 5, "ols"): (9.822, 0.0107, 0.469),
    (1000, 3, "wls_park"): (9.723, 0.0114, 0.424),
    (1000, 5, "wls_park"): (9.822, 0.0107, 0.47),
    (1000, 3, "irls_park"): (9.728, 0.0111, 0.42),
    (1000, 5, "irls_park"): (9.825, 0.0108, 0.473),
    (1000, 3, "wls_harvey"): (9.737, 0.011, 0.422),
    (1000, 5, "wls_harvey"): (9.832, 0.0107, 0.476),
    (1000, 3, "irls_harvey"): (9.736, 0.0109, 0.42),
    (1000, 5, "irls_harvey"): (9.831, 0.0108, 0.477),
    (10000, 3, "ols"): (9.547, 0.0104, 0.115),
    (10000, 5, "ols"): (9.57, 0.0102, 0.125),
    (10000, 3, "wls_park"): (9.542, 0.0106, 0.114),
    (10000, 5, "wls_park"): (9.564, 0.0102, 0.121),
    (10000, 3, "irls_park"): (9.542, 0.0105, 0.114),
    (10000, 5, "irls_park"): (9.566, 0.0101, 0.122),
    (10000, 3, "wls_harvey"): (9.547, 0.0105, 0.116),
    (10000, 5, "wls_harvey"): (9.571, 0.01, 0.124),
    (10000, 3, "irls_harvey"): (9.545, 0.0105, 0.115),
    (10000, 5, "irls_harvey"): (9.571, 0.01, 0.123),
}


TABLE_5_3: Printed = {
    (1000, 3, "ols"): (9.915, 0.014, 0.609),
    (1000, 5, "ols"): (10.11, 0.014, 0.753),
    (1000, 3, "wls_park"): (9.686, 0.024, 0.768),
    (1000, 5, "wls_park"): (10.031, 0.016, 0.736),
    (1000, 3, "irls_park"): (9.823, 0.016, 0.602),
    (1000, 5, "irls_park"): (10.048, 0.015, 0.727),
    (1000, 3, "wls_harvey"): (9.602, 0.027, 0.859),
    (1000, 5, "wls_harvey"): (10.014, 0.017, 0.737),
    (1000, 3, "irls_harvey"): (9.791, 0.017, 0.603),
    (1000, 5, "irls_harvey"): (10.031, 0.015, 0.719),
    (10000, 3, "ols"): (9.53, 0.013, 0.137),
    (10000, 5, "ols"): (9.596, 0.013, 0.159),
    (10000, 3, "wls_park"): (9.492, 0.016, 0.161),
    (10000, 5, "wls_park"): (9.529, 0.023, 0.232),
    (10000, 3, "irls_park"): (9.501, 0.014, 0.142),
    (10000, 5, "irls_park"): (9.559, 0.014, 0.152),
    (10000, 3, "wls_harvey"): (9.365, 0.036, 0.378),
    (10000, 5, "wls_harvey"): (9.452, 0.038, 0.38),
    (10000, 3, "irls_harvey"): (9.456, 0.017, 0.176),
    (10000, 5, "irls_harvey"): (9.505, 0.019, 0.191),
}


TABLE_5_4: Printed = {
    (1000, 3, "ols"): (4.547, 0.0056, 0.331),
    (1000, 5, "ols"): (4.735, 0.0056, 0.5),
    (1000, 3, "wls_park"): (4.52, 0.0064, 0.324),
    (1000, 5, "wls_park"): (4.728, 0.0058, 0.495),
    (1000, 3, "irls_park"): (4.513, 0.0064, 0.317),
    (1000, 5, "irls_park"): (4.719, 0.0059, 0.488),
    (1000, 3, "wls_harvey"): (4.518, 0.0062, 0.318),
    (1000, 5, "wls_harvey"): (4.738, 0.0059, 0.506),
    (1000, 3, "irls_harvey"): (4.526, 0.0061, 0.322),
    (1000, 5, "irls_harvey"): (4.713, 0.0063, 0.487),
    (10000, 3, "ols"): (4.324, 0.0054, 0.078),
    (10000, 5, "ols"): (4.363, 0.0055, 0.11),
    (10000, 3, "wls_park"): (4.282, 0.0076, 0.076),
    (10000, 5, "wls_park"): (4.343, 0.0064, 0.099),
    (10000, 3, "irls_park"): (4.288, 0.0066, 0.069),
    (10000, 5, "irls_park"): (4.341, 0.0062, 0.095),
    (10000, 3, "wls_harvey"): (4.304, 0.0062, 0.071),
    (10000, 5, "wls_harvey"): (4.352, 0.0059, 0.103),
    (10000, 3, "irls_harvey"): (4.305, 0.0061, 0.071),
    (10000, 5, "irls_harvey"): (4.351, 0.0059, 0.102),
}


TABLE_5_5: Printed = {
    (1000, 3, "ols"): (4.715, 0.0063, 0.379),
    (1000, 5, "ols"): (4.925, 0.0062, 0.568),
    (1000, 3, "wls_park"): (4.672, 0.0072, 0.36),
    (1000, 5, "wls_park"): (4.912, 0.0064, 0.558),
    (1000, 3, "irls_park"): (4.672, 0.0071, 0.358),
    (1000, 5, "irls_park"): (4.899, 0.0067, 0.549),
    (1000, 3, "wls_harvey"): (4.679, 0.007, 0.362),
    (1000, 5, "wls_harvey"): (4.922, 0.0064, 0.567),
    (1000, 3, "irls_harvey"): (4.688, 0.007, 0.369),
    (1000, 5, "irls_harvey"): (4.896, 0.0066, 0.546),
    (10000, 3, "ols"): (4.454, 0.006, 0.086),
    (10000, 5, "ols"): (4.503, 0.006, 0.126),
    (10000, 3, "wls_park"): (4.395, 0.0089, 0.089),
    (10000, 5, "wls_park"): (4.473, 0.0069, 0.106),
    (10000, 3, "irls_park"): (4.403, 0.0075, 0.076),
    (10000, 5, "irls_park"): (4.472, 0.0066, 0.103),
    (10000, 3, "wls_harvey"): (4.431, 0.0064, 0.075),
    (10000, 5, "wls_harvey"): (4.491, 0.0063, 0.117),
    (10000, 3, "irls_harvey"): (4.432, 0.0064, 0.075),
    (10000, 5, "irls_harvey"): (4.49, 0.0063, 0.116),
}


def table_5_1(runs: Runs) -> None:
    """Table 5.1: a call with 50 exercise dates."""
    contract = GBM | {"type": "call", "dates": 50, "reference": 9.497}
    compare(runs, contract, TABLE_5_1)


def table_5_2(runs: Runs) -> None:
    """Table 5.2: a put with 50 exercise dates."""
    contract = GBM | {"type": "put", "dates": 50, "reference": 9.497}
    compare(runs, contract, TABLE_5_2)


def table_5_3(runs: Runs) -> None:
    """Table 5.3: a call with 126 exercise dates."""
    contract = GBM | {"type": "call", "dates": 126, "reference": 9.499}
    compare(runs, contract, TABLE_5_3)


def table_5_4(runs: Runs) -> None:
    """Table 5.4: a put under GARCH."""
    contract = GARCH | {"model": "garch", "alpha": 0.06, "reference": 4.268}
    compare(runs, contract, TABLE_5_4, GARCH_BUDGET)


def table_5_5(runs: Runs) -> None:
    """Table 5.5: a put under NGARCH."""
    contract = GARCH | {"model": "ngarch", "alpha": 0.048, "leverage": -0.5, "reference": 4.392}
    compare(runs, contract, TABLE_5_5, GARCH_BUDGET)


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


TABLES = {"5.1": table_5_1, "5.2": table_5_2, "5.3": table_5_3, "5.4": table_5_4, "5.5": table_5_5}

"""Fabozzi, Paletta and Tunaru (2017)."""

from bench.papers.report import bare, figure, print_table
from bench.papers.runs import PLAIN, Runs

BASKET_PATHS, BASKET_DATES = 1000, 13
# By degree. The paper has 100 throughout, but a quintic in six assets has 462 regressors.
BASKET_REPLICATIONS = {2: 100, 3: 100, 4: 20, 5: 10}
# By the number of assets. The benchmarks are for continuous exercise.
BENCHMARKS = {2: 3.1396, 3: 2.944, 4: 2.840, 5: 2.772, 6: 2.718}
TABLE_3 = {
    "ols": {
        2: (3.178, 3.120, 3.218, 3.237),  # The paper's own mean error implies 3.20 for the 3.120.
        3: (3.001, 3.040, 3.071, 3.124),
        4: (2.917, 2.970, 3.042, 3.141),
        5: (2.865, 2.940, 3.055, 3.2407),
        6: (2.829, 2.938, 3.120, 3.514),
    },
    "wls": {
        2: (3.162, 3.191, 3.207, 3.221),
        3: (2.981, 3.018, 3.041, 3.079),
        4: (2.882, 2.936, 2.997, 3.075),
        5: (2.828, 2.895, 2.996, 3.178),
        6: (2.776, 2.883, 3.056, 3.477),
    },
}
TABLE_3_MEANS = {"ols": (0.075, 0.134, 0.218, 0.368), "wls": (0.043, 0.102, 0.176, 0.323)}


MRSV_PATHS, MRSV_REPLICATIONS, DAYS_A_YEAR = 150_000, 10, 252
TABLE_4_FIELDS = (
    *("spot_vol_correlation", "reversion", "long_vol", "vol_of_vol", "risk_premium"),
    *("maturity", "rate", "spot", "vol", "reference"),
)
TABLE_4 = (
    (-0.055, 3.3, 0.55, 0.5, -0.1, 0.040, 0.055, 0.86957, 0.5, 0.1328),
    (-0.035, 0.25, 0.2, 2.1, -1, 0.079, 0.0255, 0.88235, 0.35, 0.1279),
    (-0.09, 0.95, 0.25, 3.95, -0.025, 0.056, 0.0325, 0.9375, 0.3, 0.0806),
    (-0.01, 0.02, 0.25, 2.95, -0.021, 0.198, 0.03, 0.92593, 0.5, 0.1864),
    (-0.03, 0.015, 0.35, 3, -0.02, 0.198, 0.0225, 0.9, 0.35, 0.1695),
    (-0.017, 0.019, 0.7, 2.5, -0.015, 0.218, 0.0325, 0.89474, 0.75, 0.2574),
    (-0.075, 0.015, 0.75, 6.25, 0, 0.067, 0.0325, 0.9375, 0.35, 0.1317),
    (-0.025, 0.035, 0.15, 5.07, -0.015, 0.060, 0.055, 1.11111, 0.2, 0.0115),
    (-0.05, 0.025, 0.25, 4.5, -0.015, 0.099, 0.025, 0.89474, 0.35, 0.1065),
)


def table_3(runs: Runs) -> None:
    """Table 3: basket puts by ordinary and weighted regression."""
    print(
        f"Runs of {BASKET_PATHS:,} paths (the paper: 100), "
        f"with {BASKET_DATES} dates for its 50 a year."
    )
    print("The paper does not list its regressors; ours are all the monomials up to the degree.")
    print("The paper's MRE row is the mean of price less benchmark, and is not relative.")
    sizes = runs.some(list(BENCHMARKS))
    contracts = [
        {"type": "put", "underlying": "basket", "spot": [100] * assets, "strike": 100}
        | {"vol": 0.2, "correlation": 0.5, "rate": 0.03, "reference": BENCHMARKS[assets]}
        | {"exercise": "bermudan", "maturity": 0.25, "dates": BASKET_DATES}
        for assets in sizes
    ]
    prices, means = [], []
    for column, degree in enumerate(runs.some(list(BASKET_REPLICATIONS))):
        method = PLAIN | {"degree": degree, "paths": BASKET_PATHS}
        method |= {"replications": BASKET_REPLICATIONS[degree]}
        results = {name: runs.measure(contracts, method | {"regression": name}) for name in TABLE_3}
        for position, assets in enumerate(sizes):
            line: list[object] = [assets, degree, BENCHMARKS[assets]]
            for name, rows in results.items():
                line += [figure(rows[position]), TABLE_3[name][assets][column]]
            prices.append(line)
        means.append([degree, results["ols"][-1].get("replications", "")])
        for name, rows in results.items():
            means[-1] += [figure(rows[-1], "bias"), TABLE_3_MEANS[name][column]]
    pairs = ("Our LSMC", "Paper's LSMC", "Our wLSMC", "Paper's wLSMC")
    print_table(("Assets", "Degree", "Benchmark", *pairs), sorted(prices))
    print("Mean error:")
    print_table(("Degree", "Runs", *pairs), means)


def table_4(runs: Runs) -> None:
    """Table 4: puts under mean-reverting stochastic volatility."""
    print(
        f"{MRSV_REPLICATIONS} runs of {MRSV_PATHS:,} paths. "
        "The paper states neither its dates nor its basis:"
    )
    print("ours are daily exercise, and a cubic in the spot and the volatility.")
    scenarios = [dict(zip(TABLE_4_FIELDS, values, strict=True)) for values in runs.some(TABLE_4)]
    contracts = [
        {"model": "mrsv", "type": "put", "strike": 1, "exercise": "bermudan", **scenario}
        | {"dates": round(DAYS_A_YEAR * scenario["maturity"])}
        for scenario in scenarios
    ]
    method = PLAIN | {"degree": 3, "factor_degree": 3}
    method |= {"paths": MRSV_PATHS, "replications": MRSV_REPLICATIONS}
    rows = runs.measure(contracts, method)[:-1]
    lines = [
        (row["id"], figure(row, digits=5), put["reference"], bare(row, "relative_bias", 1, 100))
        for row, put in zip(rows, contracts, strict=True)
    ]
    print_table(("Scenario", "Our price", "Paper's", "Difference, %"), lines)


TABLES = {"3": table_3, "4": table_4}

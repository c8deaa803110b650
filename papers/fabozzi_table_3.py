"""Fabozzi, Paletta and Tunaru (2017), Table 3: basket puts by ordinary and weighted regression."""

from papers.report import figure, print_table
from papers.runs import PLAIN, Runs, main

PATHS, DATES = 1000, 13
# By degree. The paper has 100 throughout, but a quintic in six assets has 462 regressors.
REPLICATIONS = {2: 100, 3: 100, 4: 20, 5: 10}
# By the number of assets. The benchmarks are for continuous exercise.
BENCHMARKS = {2: 3.1396, 3: 2.944, 4: 2.840, 5: 2.772, 6: 2.718}
PRINTED = {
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
PRINTED_MEANS = {"ols": (0.075, 0.134, 0.218, 0.368), "wls": (0.043, 0.102, 0.176, 0.323)}


def table(runs: Runs) -> None:
    print(f"Runs of {PATHS:,} paths (the paper: 100), with {DATES} dates for its 50 a year.")
    print("The paper does not list its regressors; ours are all the monomials up to the degree.")
    print("The paper's MRE row is the mean of price less benchmark, and is not relative.")
    sizes = runs.some(list(BENCHMARKS))
    contracts = [
        {"type": "put", "underlying": "basket", "spot": [100] * assets, "strike": 100}
        | {"vol": 0.2, "correlation": 0.5, "rate": 0.03, "reference": BENCHMARKS[assets]}
        | {"exercise": "bermudan", "maturity": 0.25, "dates": DATES}
        for assets in sizes
    ]
    prices, means = [], []
    for column, degree in enumerate(runs.some(list(REPLICATIONS))):
        method = PLAIN | {"degree": degree, "paths": PATHS, "replications": REPLICATIONS[degree]}
        results = {name: runs.measure(contracts, method | {"regression": name}) for name in PRINTED}
        for position, assets in enumerate(sizes):
            line: list[object] = [assets, degree, BENCHMARKS[assets]]
            for name, rows in results.items():
                line += [figure(rows[position]), PRINTED[name][assets][column]]
            prices.append(line)
        means.append([degree, results["ols"][-1].get("replications", "")])
        for name, rows in results.items():
            means[-1] += [figure(rows[-1], "bias"), PRINTED_MEANS[name][column]]
    pairs = ("Our LSMC", "Paper's LSMC", "Our wLSMC", "Paper's wLSMC")
    print_table(("Assets", "Degree", "Benchmark", *pairs), sorted(prices))
    print("Mean error:")
    print_table(("Degree", "Runs", *pairs), means)


if __name__ == "__main__":
    main(__doc__, table)

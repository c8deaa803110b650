"""Cerrato (2007)."""

from collections.abc import Callable, Mapping, Sequence

from bench.papers.report import figure, print_table
from bench.papers.runs import PLAIN, Record, Runs

PUT_PATHS, PUT_REPLICATIONS, PAPER_REPLICATIONS = 100_000, 10, 50
DEGREES = (2, 3, 4)
BINOMIAL = {
    (0.2, 1): 5.0,
    (0.2, 4): 5.087,
    (0.2, 7): 5.265,
    (0.3, 1): 5.06,
    (0.3, 4): 5.706,
    (0.3, 7): 6.244,
    (0.4, 1): 5.286,
    (0.4, 4): 6.51,
    (0.4, 7): 7.383,
}
"""The paper's American prices, by (volatility, months)."""

SIZES, REPLICATIONS = (30_000, 50_000, 75_000), 10
REGRESS_LATER = {"estimator": "regress_later"}

PrintedPuts = Mapping[tuple[float, int], Sequence[Sequence[float]]]
"""By (volatility, months): GY on powers, LS on powers and LS on Laguerre, each by degree."""


TABLE_2: PrintedPuts = {
    (0.2, 1): ((4.9968, 4.997, 4.997), (4.9968, 4.9967, 4.997), (4.995, 4.996, 4.996)),
    (0.2, 4): ((5.0927, 5.0857, 5.082), (5.0922, 5.0856, 5.0881), (5.077, 5.087, 5.0852)),
    (0.2, 7): ((5.2523, 5.2614, 5.2651), (5.2489, 5.2635, 5.2641), (5.2528, 5.265, 5.265)),
    (0.3, 1): ((5.0597, 5.0591, 5.0611), (5.0595, 5.0591, 5.0581), (5.054, 5.061, 5.061)),
    (0.3, 4): ((5.6941, 5.7042, 5.7086), (5.6941, 5.6991, 5.7034), (5.689, 5.699, 5.706)),
    (0.3, 7): ((6.2232, 6.2379, 6.2455), (6.2221, 6.2314, 6.2439), (6.227, 6.2427, 6.234)),
    (0.4, 1): ((5.2775, 5.2864, 5.2881), (5.2758, 5.2859, 5.2832), (5.2749, 5.2889, 5.2908)),
    (0.4, 4): ((6.4911, 6.5097, 6.5131), (6.4988, 6.5006, 6.5121), (6.4954, 6.511, 6.514)),
    (0.4, 7): ((7.3631, 7.3781, 7.382), (7.3701, 7.376, 7.3824), (7.3621, 7.376, 7.374)),
}


TABLE_3: PrintedPuts = {
    (0.2, 1): ((4.996, 4.997, 4.997), (4.9966, 4.996, 4.997), (4.994, 4.996, 4.996)),
    (0.2, 4): ((5.079, 5.085, 5.084), (5.079, 5.086, 5.0865), (5.082, 5.084, 5.084)),
    (0.2, 7): ((5.251, 5.261, 5.262), (5.254, 5.259, 5.2634), (5.253, 5.262, 5.261)),
    (0.3, 1): ((5.054, 5.059, 5.061), (5.055, 5.059, 5.068), (5.054, 5.059, 5.061)),
    (0.3, 4): ((5.691, 5.702, 5.707), (5.693, 5.704, 5.704), (5.69, 5.702, 5.705)),
    (0.3, 7): ((6.228, 6.24, 6.239), (6.229, 6.235, 6.238), (6.224, 6.239, 6.24)),
    (0.4, 1): ((5.275, 5.285, 5.289), (5.274, 5.284, 5.286), (5.274, 5.284, 5.287)),
    (0.4, 4): ((6.494, 6.509, 6.509), (6.496, 6.507, 6.508), (6.4923, 6.506, 6.51)),
    # The 6.379 is as printed; its RMSE shows that 7.379 was meant.
    (0.4, 7): ((7.366, 7.371, 7.378), (7.361, 6.379, 7.384), (7.366, 7.376, 7.384)),
}


TABLE_4: PrintedPuts = {
    (0.2, 1): ((4.999, 4.996, 4.997), (4.996, 4.995, 4.995), (4.996, 4.9948, 4.999)),
    (0.2, 4): ((5.077, 5.086, 5.085), (5.078, 5.083, 5.091), (5.08, 5.085, 5.084)),
    (0.2, 7): ((5.251, 5.262, 5.26), (5.253, 5.261, 5.263), (5.251, 5.266, 5.264)),
    (0.3, 1): ((5.056, 5.056, 5.059), (5.057, 5.057, 5.06), (5.055, 5.0595, 5.063)),
    (0.3, 4): ((5.691, 5.705, 5.702), (5.688, 5.707, 5.706), (5.692, 5.702, 5.704)),
    (0.3, 7): ((6.238, 6.236, 6.243), (6.229, 6.241, 6.242), (6.226, 6.239, 6.246)),
    (0.4, 1): ((5.278, 5.282, 5.289), (5.275, 5.285, 5.289), (5.275, 5.282, 5.285)),
    (0.4, 4): ((6.491, 6.507, 6.513), (6.491, 6.504, 6.51), (6.496, 6.513, 6.51)),
    (0.4, 7): ((7.364, 7.374, 7.38), (7.363, 7.381, 7.382), (7.365, 7.377, 7.383)),
}


TABLE_5 = {
    80: (0.9211, 0.9218, 0.937, 0.945, 0.9422, 0.95),
    90: (3.08, 3.106, 3.21, 3.312, 3.32, 3.312),
    100: (7.492, 7.522, 7.679, 7.845, 7.843, 7.873),
    110: (13.23, 13.89, 14.188, 14.234, 14.355, 14.501),
    120: (20.09, 21.2, 22.081, 22.111, 22.189, 22.311),
}


TABLE_6 = {
    80: (0.925, 0.936, 0.94),
    90: (3.188, 3.31, 3.166),
    100: (7.521, 7.544, 7.563),
    110: (13.83, 14.223, 14.321),
    120: (20.11, 21.645, 22.022),
}


TABLE_7 = {
    90: (16.6895, 16.677, 16.6555, 16.6171, 16.6632, 16.642),
    100: (26.1758, 26.1744, 26.1708, 26.1033, 26.0804, 26.12),
    110: (36.7697, 36.7642, 36.7826, 36.7482, 36.8214, 36.748),
}


TABLE_8 = {
    90: (16.5935, 16.623, 16.4759),
    100: (26.0789, 26.181, 25.6802),
    110: (36.286, 36.71, 36.1032),
}


def table_2(runs: Runs) -> None:
    """Table 2: puts with no variance reduction."""
    puts(runs, TABLE_2, {})


def table_3(runs: Runs) -> None:
    """Table 3: puts with antithetic paths."""
    puts(runs, TABLE_3, {"antithetic": True})


def table_4(runs: Runs) -> None:
    """Table 4: puts with the European as a control variate."""
    puts(runs, TABLE_4, {"control": "auto"})


def table_5(runs: Runs) -> None:
    """Table 5: an American Asian call, regressing now."""
    print("Our basis is cubic in the spot and the average; the paper's has eight such terms.")
    method = {"basis": "laguerre", "degree": 3, "control": "auto"}
    by_paths(runs, asian, method, ("powers", "Laguerre"), TABLE_5)


def table_6(runs: Runs) -> None:
    """Table 6: an American Asian call, regressing later."""
    regress_later(runs, asian, {}, TABLE_6)


def table_7(runs: Runs) -> None:
    """Table 7: a call on the largest of five assets, regressing now."""
    print("The paper does not list its regressors; ours are those of basis=polynomial.")
    method = {"basis": "polynomial", "antithetic": True}
    by_paths(runs, max_call, method, ("powers", "Hermite"), TABLE_7)


def table_8(runs: Runs) -> None:
    """Table 8: a call on the largest of five assets, regressing later."""
    regress_later(runs, max_call, {"antithetic": True}, TABLE_8)


def puts(runs: Runs, printed: PrintedPuts, variance_reduction: Record) -> None:
    print(
        f"{PUT_REPLICATIONS} runs (the paper: {PAPER_REPLICATIONS}) of {PUT_PATHS:,} paths and 50"
    )
    print(
        "dates. GY regresses later, on martingale powers; LS regresses now. The paper's 2, 3 and 4"
    )
    print("bases are read as degrees, as in its equation 7. Laguerre polynomials span the same")
    print("functions as powers, so one LS figure of ours stands against both of the paper's.")
    keys = runs.some(list(printed)[::-1])[::-1]  # The last put is the furthest from exercise.
    contracts = [
        {"type": "put", "spot": 40, "strike": 45, "rate": 0.0488, "vol": vol}
        | {"exercise": "bermudan", "dates": 50, "maturity": months / 12}
        for vol, months in keys
    ]
    base = PLAIN | {"paths": PUT_PATHS, "replications": PUT_REPLICATIONS, **variance_reduction}
    lines = []
    for column, degree in enumerate(runs.some(DEGREES)):
        later = runs.price(contracts, base | {"degree": degree} | REGRESS_LATER)
        now = runs.price(contracts, base | {"degree": degree})
        for key, gy, ls in zip(keys, later, now, strict=True):
            paper_gy, *paper_ls = (by_degree[column] for by_degree in printed[key])
            figures = (figure(gy, digits=4), paper_gy, figure(ls, digits=4), *paper_ls)
            lines.append((*key, degree, BINOMIAL[key], *figures))
    columns = ("Vol", "Months", "Degree", "Binomial", "Our GY", "Paper's GY", "Our LS")
    print_table((*columns, "Paper's LS, powers", "Paper's LS, Laguerre"), sorted(lines))


def asian(spot: int) -> Record:
    """Longstaff and Schwartz's: the average began three months ago, and stands at 90."""
    return (
        {"type": "call", "underlying": "average", "past_average": 90, "past_time": 0.25}
        | {"spot": spot, "strike": 100, "rate": 0.06, "vol": 0.2}
        | {"exercise": "bermudan", "maturity": 2, "dates": 200, "lockout": 0.25}
    )


def max_call(spot: int) -> Record:
    """The paper states a rate of 10%, but its benchmarks belong to 5%."""
    return (
        {"type": "call", "underlying": "max", "spot": [spot] * 5, "correlation": 0, "strike": 100}
        | {"rate": 0.05, "dividend_yield": 0.1, "vol": 0.2}
        | {"exercise": "bermudan", "maturity": 3, "dates": 9}
    )


def by_paths(
    runs: Runs,
    contract: Callable[[int], Record],
    method: Record,
    bases: Sequence[str],
    printed: Mapping[int, Sequence[float]],
) -> None:
    """`printed` holds each spot's row: for each of `SIZES`, a price for each of `bases`."""
    print(f"Ours are means of {REPLICATIONS} runs. The paper gives no standard errors.")
    spots = [100] if runs.quick else list(printed)
    lines = []
    for column, paths in enumerate(runs.some(SIZES)):
        size = {"paths": paths, "replications": REPLICATIONS}
        rows = runs.price([contract(spot) for spot in spots], {**PLAIN, **method, **size})
        for spot, row in zip(spots, rows, strict=True):
            theirs = printed[spot][column * len(bases) :][: len(bases)]
            lines.append((spot, paths, figure(row), *theirs))
    print_table(("Spot", "Paths", "Ours", *(f"Paper's, {basis}" for basis in bases)), sorted(lines))


def regress_later(
    runs: Runs,
    contract: Callable[[int], Record],
    variance_reduction: Record,
    printed: Mapping[int, Sequence[float]],
) -> None:
    print("The paper states no degree; ours is 3.")
    method = REGRESS_LATER | {"basis": "hermite", "degree": 3, **variance_reduction}
    by_paths(runs, contract, method, ("Hermite",), printed)


TABLES = {
    "2": table_2,
    "3": table_3,
    "4": table_4,
    "5": table_5,
    "6": table_6,
    "7": table_7,
    "8": table_8,
}

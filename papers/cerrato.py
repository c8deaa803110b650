"""Cerrato's three experiments: puts, an Asian call and a call on the largest of five assets."""

from collections.abc import Callable, Mapping, Sequence

from papers.report import figure, print_table
from papers.runs import PLAIN, Record, Runs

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

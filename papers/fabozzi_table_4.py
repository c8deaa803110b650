"""Fabozzi, Paletta and Tunaru (2017), Table 4: puts under mean-reverting stochastic volatility."""

from papers.report import bare, figure, print_table
from papers.runs import PLAIN, Runs, main

PATHS, REPLICATIONS, DAYS_A_YEAR = 150_000, 10, 252
FIELDS = (
    *("spot_vol_correlation", "reversion", "long_vol", "vol_of_vol", "risk_premium"),
    *("maturity", "rate", "spot", "vol", "reference"),
)
SCENARIOS = (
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


def table(runs: Runs) -> None:
    print(
        f"{REPLICATIONS} runs of {PATHS:,} paths. The paper states neither its dates nor its basis:"
    )
    print("ours are daily exercise, and a cubic in the spot and the volatility.")
    scenarios = [dict(zip(FIELDS, values, strict=True)) for values in runs.some(SCENARIOS)]
    contracts = [
        {"model": "mrsv", "type": "put", "strike": 1, "exercise": "bermudan", **scenario}
        | {"dates": round(DAYS_A_YEAR * scenario["maturity"])}
        for scenario in scenarios
    ]
    method = PLAIN | {"degree": 3, "factor_degree": 3, "paths": PATHS, "replications": REPLICATIONS}
    rows = runs.measure(contracts, method)[:-1]
    lines = [
        (row["id"], figure(row, digits=5), put["reference"], bare(row, "relative_bias", 1, 100))
        for row, put in zip(rows, contracts, strict=True)
    ]
    print_table(("Scenario", "Our price", "Paper's", "Difference, %"), lines)


if __name__ == "__main__":
    main(__doc__, table)

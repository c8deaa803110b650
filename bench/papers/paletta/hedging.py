"""The errors of delta hedging."""

import numpy as np

import gpu_lsmc as gl
from bench.papers.runs import Runs
from gpu_lsmc.analytic import Hermite, QuasiAnalytic, ShiftedLognormal
from gpu_lsmc.analytic.baskets.matching import matched_prices
from gpu_lsmc.analytic.deal import Deal
from gpu_lsmc.contracts.request import Request
from gpu_lsmc.models.jump_laws import NormalJumps
from gpu_lsmc.tools.chains.hedging import Hedging, hedge, hedge_request

PATHS, QUICK_PATHS = 1000, 20
# Rate, mean jump, strike; then the mean and the mean square error of BPW and of 4 moments.
TABLE_2_5 = [
    (0.02, -0.3, 100, (0.021, 0.102), (0.014, 0.101)),
    (0.02, -0.3, 104, (0.041, 0.110), (0.034, 0.108)),
    (0.02, -0.3, 110, (0.066, 0.121), (0.059, 0.119)),
    (0.05, 0.3, 100, (-0.663, 0.589), (-0.337, 0.460)),
    (0.05, 0.3, 104, (-0.642, 0.558), (-0.317, 0.455)),
    (0.05, 0.3, 110, (-0.618, 0.521), (-0.293, 0.449)),
]
# The mean square error at maturities of 1 to 5 years.
TABLE_4_4 = {
    ("baw", False): (0.554, 0.800, 1.016, 1.217, 1.383),
    ("baw", True): (0.470, 0.704, 0.916, 1.121, 1.314),
    ("ju_zhong", False): (0.554, 0.801, 1.018, 1.221, 1.388),
    ("ju_zhong", True): (0.470, 0.704, 0.916, 1.122, 1.315),
}


def beside(summary, name, thesis):
    return f"{summary[name]:6.2f} ± {summary[name + '_stderr']:.2f} ({thesis:6.3f})"


def table_2_5(runs: Runs) -> None:
    """Table 2.5: baskets, hedged weekly."""
    paths = QUICK_PATHS if runs.quick else PATHS
    print("Mean error and mean square error, with the thesis in brackets.")
    print("The thesis gives no correlation; here it is 0.9, as in its Basket 3.")
    for rate, jump, strike, *printed in TABLE_2_5:
        deal = Deal(
            sign=1,
            strike=strike,
            weights=np.array([0.7, 0.3]),
            times=np.array([0.5]),
            spot=np.array([110.0, 90.0]),
            vol=np.array([0.3, 0.2]),
            rate=rate,
            dividend_yield=np.zeros(2),
            shift=np.full(2, 20.0),
            correlation=np.array([[1, 0.9], [0.9, 1]]),
            jumps=(NormalJumps(0.2, jump, 0.2),) * 2,
        )
        for method, (mean, square) in zip((ShiftedLognormal(), Hermite()), printed, strict=True):
            premium = matched_prices(deal, deal.spot[None], method).price[0]
            found = hedge(deal, method, premium, Hedging(rebalances=26, paths=paths))
            print(
                f"jump {jump:4} strike {strike} {method.resolved()['engine']:18}",
                beside(found.summary(), "mean_error", mean),
                beside(found.summary(), "mean_square_error", square),
                f"adjustments skipped {found.missed:.0%}",
            )


def table_4_4(runs: Runs) -> None:
    """Table 4.4: American puts, hedged monthly.

    These are the 5% drift's cells, for two methods. `gpu-lsmc hedge` runs any other.
    """
    paths = QUICK_PATHS if runs.quick else PATHS
    print("Mean square error at 1 to 5 years.")
    model = gl.GBM(spot=100, vol=0.4, rate=0.05, dividend_yield=0.04)
    for (engine, extended), printed in TABLE_4_4.items():
        method, cells = QuasiAnalytic(engine=engine, extended=extended), []
        for years, thesis in enumerate(printed, 1):
            option = gl.Option(gl.Put(strike=100), gl.American(maturity=years))
            study = Hedging(rebalances=12 * years, paths=paths, drift=0.05)
            found = hedge_request(Request(option, model, method), study)
            cells.append(beside(found, "mean_square_error", thesis))
        print(f"{engine + ' extended' * extended:18}", *cells)

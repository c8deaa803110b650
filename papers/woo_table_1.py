"""Woo, Liu and Choi, Table 1 and Figure 2: Bermudan puts."""

from papers.runs import Record, Runs, main
from papers.woo import Printed, look_ahead, offsets

PRINTED: Printed = {
    80: (0.856, 0.843, [(-0.002, 0.014), (-0.003, 0.014), (-0.003, 0.014), (-0.002, 0.015)]),
    90: (2.786, 2.714, [(-0.002, 0.019), (-0.004, 0.019), (-0.003, 0.018), (-0.002, 0.024)]),
    100: (6.585, 6.33, [(-0.001, 0.02), (-0.003, 0.02), (-0.003, 0.02), (0.0, 0.029)]),
    110: (12.486, 11.804, [(-0.009, 0.024), (-0.011, 0.023), (-0.012, 0.024), (-0.001, 0.026)]),
    120: (20.278, 18.839, [(-0.014, 0.033), (-0.014, 0.033), (-0.016, 0.033), (-0.003, 0.018)]),
}


def contract(strike: int) -> Record:
    return {"type": "put", "strike": strike, "spot": 100, "vol": 0.2, "rate": 0.05} | {
        "dividend_yield": 0.02,
        "exercise": "bermudan",
        "maturity": 1,
        "dates": 5,
    }


def table(runs: Runs) -> None:
    offsets(runs, "Strike", contract, PRINTED, degree=3)
    look_ahead(runs, contract(80), degrees=(2, 6, 10))


if __name__ == "__main__":
    main(__doc__, table)

"""Woo, Liu and Choi, Table 3 and Figure 3: calls on the better of two assets."""

from papers.runs import Record, Runs, main
from papers.woo import Printed, look_ahead, offsets

PRINTED: Printed = {
    90: (8.075, 6.655, [(-0.02, 0.055), (-0.036, 0.056), (-0.035, 0.054), (0.011, 0.062)]),
    100: (13.902, 11.196, [(-0.036, 0.06), (-0.052, 0.062), (-0.054, 0.058), (0.011, 0.078)]),
    110: (21.345, 16.929, [(-0.04, 0.065), (-0.062, 0.068), (-0.059, 0.064), (0.013, 0.096)]),
}


def contract(spot: int) -> Record:
    return (
        {"type": "call", "underlying": "max", "strike": 100, "spot": [spot] * 2, "correlation": 0}
        | {"vol": 0.2, "rate": 0.05, "dividend_yield": 0.1}
        | {"exercise": "bermudan", "maturity": 3, "dates": 9}
    )


def table(runs: Runs) -> None:
    offsets(runs, "Spot", contract, PRINTED, degree=3)
    look_ahead(runs, contract(100), degrees=(1, 2, 3))


if __name__ == "__main__":
    main(__doc__, table)

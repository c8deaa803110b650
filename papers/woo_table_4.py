"""Woo, Liu and Choi, Table 4 and Figure 4: calls on a basket of four assets."""

from papers.runs import Record, Runs, main
from papers.woo import Printed, look_ahead, offsets

PRINTED: Printed = {
    60: (47.481, 47.481, [(0.233, 0.223), (-0.205, 0.213), (-0.209, 0.196), (0.012, 0.309)]),
    80: (36.352, 36.352, [(0.23, 0.255), (-0.174, 0.244), (-0.158, 0.235), (0.012, 0.316)]),
    100: (28.007, 28.007, [(0.235, 0.237), (-0.117, 0.238), (-0.109, 0.231), (0.012, 0.309)]),
    120: (21.763, 21.763, [(0.226, 0.236), (-0.084, 0.245), (-0.08, 0.229), (0.013, 0.293)]),
    140: (17.066, 17.066, [(0.213, 0.224), (-0.086, 0.222), (-0.075, 0.223), (0.015, 0.275)]),
}


def contract(strike: int) -> Record:
    return (
        {"type": "call", "underlying": "basket", "strike": strike, "spot": [100] * 4}
        | {"vol": 0.4, "correlation": 0.5, "rate": 0}
        | {"exercise": "bermudan", "maturity": 5, "dates": 10}
    )


def table(runs: Runs) -> None:
    offsets(runs, "Strike", contract, PRINTED, degree=2)
    # The paper also has M = 10, with squares and no cross terms, which is not one of our bases.
    look_ahead(runs, contract(100), degrees=(1, 2))


if __name__ == "__main__":
    main(__doc__, table)

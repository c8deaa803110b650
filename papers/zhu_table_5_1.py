"""Zhu (2022), Table 5.1: a call with 50 exercise dates."""

from papers.runs import Runs, main
from papers.zhu import GBM, Printed, compare

CONTRACT = GBM | {"type": "call", "dates": 50, "reference": 9.497}
PRINTED: Printed = {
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


def table(runs: Runs) -> None:
    compare(runs, CONTRACT, PRINTED)


if __name__ == "__main__":
    main(__doc__, table)

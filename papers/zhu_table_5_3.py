"""Zhu (2022), Table 5.3: a call with 126 exercise dates."""

from papers.runs import Runs, main
from papers.zhu import GBM, Printed, compare

CONTRACT = GBM | {"type": "call", "dates": 126, "reference": 9.499}
PRINTED: Printed = {
    (1000, 3, "ols"): (9.915, 0.014, 0.609),
    (1000, 5, "ols"): (10.11, 0.014, 0.753),
    (1000, 3, "wls_park"): (9.686, 0.024, 0.768),
    (1000, 5, "wls_park"): (10.031, 0.016, 0.736),
    (1000, 3, "irls_park"): (9.823, 0.016, 0.602),
    (1000, 5, "irls_park"): (10.048, 0.015, 0.727),
    (1000, 3, "wls_harvey"): (9.602, 0.027, 0.859),
    (1000, 5, "wls_harvey"): (10.014, 0.017, 0.737),
    (1000, 3, "irls_harvey"): (9.791, 0.017, 0.603),
    (1000, 5, "irls_harvey"): (10.031, 0.015, 0.719),
    (10000, 3, "ols"): (9.53, 0.013, 0.137),
    (10000, 5, "ols"): (9.596, 0.013, 0.159),
    (10000, 3, "wls_park"): (9.492, 0.016, 0.161),
    (10000, 5, "wls_park"): (9.529, 0.023, 0.232),
    (10000, 3, "irls_park"): (9.501, 0.014, 0.142),
    (10000, 5, "irls_park"): (9.559, 0.014, 0.152),
    (10000, 3, "wls_harvey"): (9.365, 0.036, 0.378),
    (10000, 5, "wls_harvey"): (9.452, 0.038, 0.38),
    (10000, 3, "irls_harvey"): (9.456, 0.017, 0.176),
    (10000, 5, "irls_harvey"): (9.505, 0.019, 0.191),
}


def table(runs: Runs) -> None:
    compare(runs, CONTRACT, PRINTED)


if __name__ == "__main__":
    main(__doc__, table)

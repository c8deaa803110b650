"""Zhu (2022), Table 5.5: a put under NGARCH."""

from papers.runs import Runs, main
from papers.zhu import GARCH, Printed, compare

CONTRACT = GARCH | {"model": "ngarch", "alpha": 0.048, "leverage": -0.5, "reference": 4.392}
PRINTED: Printed = {
    (1000, 3, "ols"): (4.715, 0.0063, 0.379),
    (1000, 5, "ols"): (4.925, 0.0062, 0.568),
    (1000, 3, "wls_park"): (4.672, 0.0072, 0.36),
    (1000, 5, "wls_park"): (4.912, 0.0064, 0.558),
    (1000, 3, "irls_park"): (4.672, 0.0071, 0.358),
    (1000, 5, "irls_park"): (4.899, 0.0067, 0.549),
    (1000, 3, "wls_harvey"): (4.679, 0.007, 0.362),
    (1000, 5, "wls_harvey"): (4.922, 0.0064, 0.567),
    (1000, 3, "irls_harvey"): (4.688, 0.007, 0.369),
    (1000, 5, "irls_harvey"): (4.896, 0.0066, 0.546),
    (10000, 3, "ols"): (4.454, 0.006, 0.086),
    (10000, 5, "ols"): (4.503, 0.006, 0.126),
    (10000, 3, "wls_park"): (4.395, 0.0089, 0.089),
    (10000, 5, "wls_park"): (4.473, 0.0069, 0.106),
    (10000, 3, "irls_park"): (4.403, 0.0075, 0.076),
    (10000, 5, "irls_park"): (4.472, 0.0066, 0.103),
    (10000, 3, "wls_harvey"): (4.431, 0.0064, 0.075),
    (10000, 5, "wls_harvey"): (4.491, 0.0063, 0.117),
    (10000, 3, "irls_harvey"): (4.432, 0.0064, 0.075),
    (10000, 5, "irls_harvey"): (4.49, 0.0063, 0.116),
}


def table(runs: Runs) -> None:
    compare(runs, CONTRACT, PRINTED, budget=200_000)


if __name__ == "__main__":
    main(__doc__, table)

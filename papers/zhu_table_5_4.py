"""Zhu (2022), Table 5.4: a put under GARCH."""

from papers.runs import Runs, main
from papers.zhu import GARCH, Printed, compare

CONTRACT = GARCH | {"model": "garch", "alpha": 0.06, "reference": 4.268}
PRINTED: Printed = {
    (1000, 3, "ols"): (4.547, 0.0056, 0.331),
    (1000, 5, "ols"): (4.735, 0.0056, 0.5),
    (1000, 3, "wls_park"): (4.52, 0.0064, 0.324),
    (1000, 5, "wls_park"): (4.728, 0.0058, 0.495),
    (1000, 3, "irls_park"): (4.513, 0.0064, 0.317),
    (1000, 5, "irls_park"): (4.719, 0.0059, 0.488),
    (1000, 3, "wls_harvey"): (4.518, 0.0062, 0.318),
    (1000, 5, "wls_harvey"): (4.738, 0.0059, 0.506),
    (1000, 3, "irls_harvey"): (4.526, 0.0061, 0.322),
    (1000, 5, "irls_harvey"): (4.713, 0.0063, 0.487),
    (10000, 3, "ols"): (4.324, 0.0054, 0.078),
    (10000, 5, "ols"): (4.363, 0.0055, 0.11),
    (10000, 3, "wls_park"): (4.282, 0.0076, 0.076),
    (10000, 5, "wls_park"): (4.343, 0.0064, 0.099),
    (10000, 3, "irls_park"): (4.288, 0.0066, 0.069),
    (10000, 5, "irls_park"): (4.341, 0.0062, 0.095),
    (10000, 3, "wls_harvey"): (4.304, 0.0062, 0.071),
    (10000, 5, "wls_harvey"): (4.352, 0.0059, 0.103),
    (10000, 3, "irls_harvey"): (4.305, 0.0061, 0.071),
    (10000, 5, "irls_harvey"): (4.351, 0.0059, 0.102),
}


def table(runs: Runs) -> None:
    compare(runs, CONTRACT, PRINTED, budget=200_000)


if __name__ == "__main__":
    main(__doc__, table)

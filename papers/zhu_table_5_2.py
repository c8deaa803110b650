"""Zhu (2022), Table 5.2: a put with 50 exercise dates."""

from papers.runs import Runs, main
from papers.zhu import GBM, Printed, compare

CONTRACT = GBM | {"type": "put", "dates": 50, "reference": 9.497}
PRINTED: Printed = {
    (1000, 3, "ols"): (9.733, 0.011, 0.419),
    (1000, 5, "ols"): (9.822, 0.0107, 0.469),
    (1000, 3, "wls_park"): (9.723, 0.0114, 0.424),
    (1000, 5, "wls_park"): (9.822, 0.0107, 0.47),
    (1000, 3, "irls_park"): (9.728, 0.0111, 0.42),
    (1000, 5, "irls_park"): (9.825, 0.0108, 0.473),
    (1000, 3, "wls_harvey"): (9.737, 0.011, 0.422),
    (1000, 5, "wls_harvey"): (9.832, 0.0107, 0.476),
    (1000, 3, "irls_harvey"): (9.736, 0.0109, 0.42),
    (1000, 5, "irls_harvey"): (9.831, 0.0108, 0.477),
    (10000, 3, "ols"): (9.547, 0.0104, 0.115),
    (10000, 5, "ols"): (9.57, 0.0102, 0.125),
    (10000, 3, "wls_park"): (9.542, 0.0106, 0.114),
    (10000, 5, "wls_park"): (9.564, 0.0102, 0.121),
    (10000, 3, "irls_park"): (9.542, 0.0105, 0.114),
    (10000, 5, "irls_park"): (9.566, 0.0101, 0.122),
    (10000, 3, "wls_harvey"): (9.547, 0.0105, 0.116),
    (10000, 5, "wls_harvey"): (9.571, 0.01, 0.124),
    (10000, 3, "irls_harvey"): (9.545, 0.0105, 0.115),
    (10000, 5, "irls_harvey"): (9.571, 0.01, 0.123),
}


def table(runs: Runs) -> None:
    compare(runs, CONTRACT, PRINTED)


if __name__ == "__main__":
    main(__doc__, table)

"""Cerrato (2007), Table 8: a call on the largest of five assets, regressing later."""

from papers.cerrato import REGRESS_LATER, by_paths, max_call
from papers.runs import Runs, main

METHOD = REGRESS_LATER | {"basis": "hermite", "degree": 3, "antithetic": True}
PRINTED = {
    90: (16.5935, 16.623, 16.4759),
    100: (26.0789, 26.181, 25.6802),
    110: (36.286, 36.71, 36.1032),
}


def table(runs: Runs) -> None:
    print("The paper states no degree; ours is 3.")
    by_paths(runs, max_call, METHOD, ("Hermite",), PRINTED)


if __name__ == "__main__":
    main(__doc__, table)

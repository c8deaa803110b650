"""Cerrato (2007), Table 6: an American Asian call, regressing later."""

from papers.cerrato import REGRESS_LATER, asian, by_paths
from papers.runs import Runs, main

METHOD = REGRESS_LATER | {"basis": "hermite", "degree": 3}
PRINTED = {
    80: (0.925, 0.936, 0.94),
    90: (3.188, 3.31, 3.166),
    100: (7.521, 7.544, 7.563),
    110: (13.83, 14.223, 14.321),
    120: (20.11, 21.645, 22.022),
}


def table(runs: Runs) -> None:
    print("The paper states no degree; ours is 3.")
    by_paths(runs, asian, METHOD, ("Hermite",), PRINTED)


if __name__ == "__main__":
    main(__doc__, table)

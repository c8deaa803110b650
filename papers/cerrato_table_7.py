"""Cerrato (2007), Table 7: a call on the largest of five assets, regressing now."""

from papers.cerrato import by_paths, max_call
from papers.runs import Runs, main

METHOD = {"basis": "auto", "antithetic": True}
PRINTED = {
    90: (16.6895, 16.677, 16.6555, 16.6171, 16.6632, 16.642),
    100: (26.1758, 26.1744, 26.1708, 26.1033, 26.0804, 26.12),
    110: (36.7697, 36.7642, 36.7826, 36.7482, 36.8214, 36.748),
}


def table(runs: Runs) -> None:
    print("The paper does not list its regressors; ours are those of basis=auto.")
    by_paths(runs, max_call, METHOD, ("powers", "Hermite"), PRINTED)


if __name__ == "__main__":
    main(__doc__, table)

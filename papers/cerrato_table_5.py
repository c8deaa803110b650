"""Cerrato (2007), Table 5: an American Asian call, regressing now."""

from papers.cerrato import asian, by_paths
from papers.runs import Runs, main

METHOD = {"basis": "laguerre", "degree": 3, "control": "auto"}
PRINTED = {
    80: (0.9211, 0.9218, 0.937, 0.945, 0.9422, 0.95),
    90: (3.08, 3.106, 3.21, 3.312, 3.32, 3.312),
    100: (7.492, 7.522, 7.679, 7.845, 7.843, 7.873),
    110: (13.23, 13.89, 14.188, 14.234, 14.355, 14.501),
    120: (20.09, 21.2, 22.081, 22.111, 22.189, 22.311),
}


def table(runs: Runs) -> None:
    print("Our basis is cubic in the spot and the average; the paper's has eight such terms.")
    by_paths(runs, asian, METHOD, ("powers", "Laguerre"), PRINTED)


if __name__ == "__main__":
    main(__doc__, table)

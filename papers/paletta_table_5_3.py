"""Paletta (2015), Table 5.3: puts under geometric Brownian motion."""

from papers.paletta import Printed, overall, puts
from papers.runs import Runs, main

PUTS = puts(maturity=(1, 2))
PRINTED: Printed = {
    "LSMC": ((4.05, 4.38, 4.65, 4.96, 5.31, 5.66), (1.52, 2.18, 2.64, 3.08, 3.52, 3.96)),
    "ICLS": ((3.89, 4.03, 4.18, 4.36, 4.7, 5.02), (0.73, 1.42, 1.84, 2.24, 2.76, 3.18)),
    "wLSMC": ((3.86, 3.91, 4.01, 4.14, 4.29, 4.43), (0.25, 0.78, 1.23, 1.54, 1.82, 2.07)),
}


def table(runs: Runs) -> None:
    overall(runs, PUTS, PRINTED, replications=100)


if __name__ == "__main__":
    main(__doc__, table)

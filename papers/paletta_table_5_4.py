"""Paletta (2015), Table 5.4: puts under the exponential Ornstein–Uhlenbeck process."""

from papers.paletta import Printed, overall, puts
from papers.runs import Runs, main

PUTS = puts(model=("exp_ou",), reversion=(0.15, 0.3), level=(1, 0.9))
PRINTED: Printed = {
    "LSMC": ((3.7, 3.94, 4.15, 4.4, 4.68, 4.94), (1.39, 1.94, 2.32, 2.69, 3.09, 3.46)),
    "ICLS": ((3.57, 3.68, 3.83, 3.97, 4.22, 4.47), (0.86, 1.34, 1.71, 2.03, 2.47, 2.84)),
    "wLSMC": ((3.45, 3.56, 3.58, 3.69, 3.77, 3.84), (-0.41, 1.09, 1.26, 1.49, 1.72, 1.81)),
}


def table(runs: Runs) -> None:
    overall(runs, PUTS, PRINTED, replications=50)


if __name__ == "__main__":
    main(__doc__, table)

"""Paletta (2015), Table 5.5: puts under Merton's log-normal jumps."""

from papers.paletta import Printed, overall, puts
from papers.runs import Runs, main

PUTS = puts(
    model=("merton",), jump_intensity=(0.5, 1), jump_mean=(-0.25, 0.25), jump_vol=(0.2, 0.4)
)
PRINTED: Printed = {
    "LSMC": ((3.36, 3.57, 3.74, 3.96, 4.16, 4.34), (1.1, 1.66, 2.04, 2.37, 2.69, 2.96)),
    "ICLS": ((3.26, 3.36, 3.43, 3.56, 3.82, 3.94), (0.54, 1.0, 1.37, 1.69, 2.12, 2.36)),
    "wLSMC": ((3.25, 3.28, 3.35, 3.4, 3.51, 3.59), (0.11, 0.7, 0.98, 1.25, 1.5, 1.67)),
}


def table(runs: Runs) -> None:
    overall(runs, PUTS, PRINTED, replications=20)


if __name__ == "__main__":
    main(__doc__, table)

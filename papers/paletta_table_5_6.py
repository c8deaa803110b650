"""Paletta (2015), Table 5.6: puts under Kou's double exponential jumps."""

from papers.paletta import Printed, overall, puts
from papers.runs import Runs, main

# The thesis counts 40 scenarios, but the parameters that it lists make these 20.
PUTS = [
    put | {"jump_up_rate": up, "jump_down_rate": down}
    for up, down in ((2, 3), (4, 6))
    for put in puts(model=("kou",), jump_intensity=(0.5,), jump_up_probability=(0.5,))
]
PRINTED: Printed = {
    "LSMC": ((3.28, 3.57, 3.9, 4.23, 4.62, 4.98), (1.6, 2.11, 2.56, 3.0, 3.44, 3.88)),
    "ICLS": ((3.03, 3.22, 3.4, 3.59, 3.94, 4.27), (0.93, 1.49, 1.84, 2.18, 2.67, 3.08)),
    "wLSMC": ((3.0, 3.02, 3.14, 3.34, 3.58, 3.85), (-0.03, 0.56, 1.09, 1.5, 1.96, 2.34)),
}


def table(runs: Runs) -> None:
    overall(runs, PUTS, PRINTED, replications=100)


if __name__ == "__main__":
    main(__doc__, table)

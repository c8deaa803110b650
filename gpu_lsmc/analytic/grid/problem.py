"""What the kernel and its NumPy twin are given."""

from typing import NamedTuple

from gpu_lsmc.base.arrays import Floats


class Problem(NamedTuple):
    """In the order in which the kernel reads the numbers. vanillas/grid.h describes the mesh."""

    sign: Floats
    strike: Floats
    maturity: Floats
    rate: Floats
    dividend_yield: Floats
    vol: Floats
    origin: Floats
    spacing: Floats
    centre: Floats
    """At maturity."""
    follow: Floats
    """The share of each dividend by which the centre moves."""
    escrowed: Floats
    first: Floats
    """Of the option's rows among all the timetables'."""
    steps: Floats

"""What the induction asks of a backend. Every operation acts on a whole batch."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Literal, NamedTuple, Protocol

from gpu_lsmc.arrays import Floats
from gpu_lsmc.lsmc.plan import Member, Shape

Fit = Literal["ordinary", "variance", "weighted"]
"""The cash flows by least squares; their squared residuals; the cash flows again, with weights."""


class Sweep(NamedTuple):
    """One pass over the paths: decide at one date, step back, and sum the next regression."""

    decide: int | None
    """The date whose fitted rule to apply first."""
    start: int
    """The date at which the paths stand; the number of dates if they are yet to be drawn."""
    date: int | None
    """The date to step back to."""
    accumulate: bool
    stream: int
    leave_one_out: bool


class Run(Protocol):
    def survey(self) -> None:
        """From pilot paths, find each date's feature scales and the control's coefficient."""

    def sweep(self, sweep: Sweep) -> None: ...

    def solve(self, date: int, fit: Fit) -> None:
        """Solve the normal equations last summed."""

    def refit(self, date: int, fit: Fit) -> None:
        """Sum and solve another regression at the date last swept."""

    def bank(self, weight: float) -> None:
        """Add the cash flows, averaged over antithetic pairs and weighted, to each draw's total."""

    def fetch(self) -> Floats:
        """For each member: the totals' mean and variance, the control's coefficient, and the
        counts of regressed paths in all and at dates with too few for the whole basis."""


class Backend(Protocol):
    name: str
    batch_paths: int
    """How many paths in all make a batch worth launching."""

    def describe(self) -> dict[str, str]: ...

    def free_memory(self) -> int: ...

    def member_bytes(self, member: Member, shape: Shape) -> int: ...

    def start(self, members: Sequence[Member]) -> AbstractContextManager[Run]:
        """Allocate a batch of one shape. Raises `MemoryError` if it doesn't fit after all."""

"""Visits the dates of paths that only run forward in reverse order, keeping few states at once.

This is Griewank's binomial schedule: with s snapshots, and no step run more than r times,
C(s + r, r) − 1 dates can be reversed.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

START = -1
"""The date, and the slot, of the state in which paths start."""


class Move(NamedTuple):
    """Run the paths from the date in one slot to a later date, and keep that in another."""

    source: int
    origin: int
    slot: int
    date: int


class Checkpoints:
    def __init__(self, slots: int, dates: int) -> None:
        self.slots = slots
        self.keeps_all = slots >= dates
        self.stream: int | None = None
        self.kept: list[int] = []
        """The date in each slot, in increasing order."""

    def slot(self, date: int) -> int:
        return date if self.keeps_all else self.kept.index(date)

    def moves(self, stream: int, date: int, stride: int) -> Iterator[Move]:
        """What brings a stream's paths to a date, if every `stride`th before it comes next."""
        if stream != self.stream:
            self.stream, self.kept = stream, []
        while not self.keeps_all and self.kept and self.kept[-1] > date:
            self.kept.pop()
        while (origin := self.kept[-1] if self.kept else START) < date:
            ahead = -((origin - date) // stride)
            skipped = ahead - _first_stop(ahead, self.slots - len(self.kept))
            self.kept.append(origin + 1 if self.keeps_all else date - skipped * stride)
            yield Move(len(self.kept) - 2, origin, len(self.kept) - 1, self.kept[-1])


def _first_stop(dates: int, slots: int) -> int:
    """How many dates to go before the next snapshot."""

    def reach(slots: int, runs: int) -> int:
        return math.comb(slots + runs, runs) - 1 if runs >= 0 else -1

    if slots == 1:
        return dates
    runs = 1
    while reach(slots, runs) < dates:
        runs += 1
    return max(dates - reach(slots - 1, runs), reach(slots, runs - 2) + 1, 1)

"""Rows back in the book's order, from parts that interleave."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TypeVar

Entry = TypeVar("Entry")


def in_order(parts: Iterable[tuple[Sequence[int], Iterable[Entry]]]) -> Iterator[Entry]:
    """Each part is rising positions and their rows, and the parts come by their first position.

    Only the parts that overlap are held at once.
    """
    held: dict[int, Entry] = {}
    last = -1
    for positions, rows in parts:
        if positions[0] > last:
            yield from map(held.pop, sorted(held))
        held.update(zip(positions, rows, strict=True))
        last = max(last, positions[-1])
    yield from map(held.pop, sorted(held))

"""What a block's columns claim, and the fault of a row in which two claims conflict."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

from gpu_lsmc.base.fields import quoted
from gpu_lsmc.books.reading.names import Rank

Column = Sequence[Any]


class Cells(Protocol):
    """A block's saved cells, and its rows' faults."""

    rows: int

    def saved(self, title: str) -> list[Column]: ...

    def convert(
        self, role: str, cells: Column, parse: Callable[[Any], Any], ours: bool
    ) -> Column: ...

    def glean(self, role: str, cells: Column, parse: Callable[[Any], Any]) -> Column: ...

    def fail(self, row: int, message: str) -> None: ...

    def doubt(self, row: int, message: str) -> None: ...


class Told(NamedTuple):
    title: str
    rank: Rank
    cells: Column


def conflict(role: str, *claims: tuple[str, Any]) -> str:
    """The message for two claims, each a column's title and what it says."""
    (first, ours), (second, theirs) = claims
    return (
        f"{role}: {quoted(first)} says {ours}, but {quoted(second)} says {theirs}; "
        "give --keep for the column that is not to be read"
    )


def each(function: Callable[[Any], Any], cells: Column) -> Column:
    """Once for each different text."""
    texts = {cell: function(cell) for cell in {c for c in cells if c is None or type(c) is str}}
    return [texts[c] if c is None or type(c) is str else function(c) for c in cells]

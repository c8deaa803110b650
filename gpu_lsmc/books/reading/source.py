"""What the reader of each format is given, and what it yields."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from typing import Literal

from gpu_lsmc.base.errors import InputError
from gpu_lsmc.base.fields import quoted
from gpu_lsmc.books.reading.raw import RawBlock

MAX_ROW_CHARACTERS = 2**25
"""Room for the largest correlation matrix, written in full."""

MAX_COLUMNS = 2_000
CHOICES = {"decimal": ("point", "comma"), "date_order": ("dmy", "mdy")}


class BookError(InputError):
    """A book cannot be read at all. A fault in one row fails that row instead."""


@dataclass(frozen=True)
class ReadOptions:
    """What a file leaves open. None asks for it to be worked out from the file."""

    encoding: str | None = None
    decimal: Literal["point", "comma"] | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    sheet: str | None = None
    keep: Collection[str] = ()
    """A column or several to carry to the results, even though they look like fields."""

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if (given := getattr(self, name)) not in (None, *choices):
                raise InputError(f"{name}: must be {' or '.join(choices)}, not {quoted(given)}")


@dataclass(frozen=True)
class Source:
    blocks: Callable[[], Iterable[RawBlock]]
    """Starts again from the first row at each call."""
    usual_decimal: str | None = "point"
    """The decimal mark to assume when no cell shows it, or None if the format suggests neither."""

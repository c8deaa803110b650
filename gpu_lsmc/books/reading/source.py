"""What the reader of each format is given, and what it yields."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from gpu_lsmc.base.errors import InputError
from gpu_lsmc.base.fields import quoted, suggestion
from gpu_lsmc.books.reading.names import ROLES, UNITS
from gpu_lsmc.books.reading.raw import RawBlock
from gpu_lsmc.engines.records import field_specs

MAX_ROW_CHARACTERS = 2**25
"""Room for the largest correlation matrix, written in full."""

MAX_COLUMNS = 2_000
CHOICES = {"decimal": ("point", "comma"), "date_order": ("dmy", "mdy")}

Pairs = Mapping[str, str] | Collection[str]
"""A mapping, or texts such as `strike=K`."""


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
    column: Pairs = ()
    """The title of the column that holds a field."""
    unit: Pairs = ()
    """The unit of a field's column."""

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if (given := getattr(self, name)) not in (None, *choices):
                raise InputError(f"{name}: must be {' or '.join(choices)}, not {quoted(given)}")
        _check_among("column", self.columns, {"id", *field_specs(), *ROLES})
        _check_among("unit", self.units, UNITS)
        for name, unit in self.units.items():
            _check_among(f"unit: {name}", [unit], UNITS[name])

    @property
    def columns(self) -> dict[str, str]:
        return _as_dict("column", self.column)

    @property
    def units(self) -> dict[str, str]:
        return {name: unit.lower() for name, unit in _as_dict("unit", self.unit).items()}


def _as_dict(option: str, given: Pairs) -> dict[str, str]:
    if isinstance(given, Mapping):
        pairs = [(str(name), "=", str(value)) for name, value in given.items()]
    else:
        pairs = [
            str(each).partition("=") for each in ([given] if isinstance(given, str) else given)
        ]
    for name, equals, _ in pairs:
        if not equals:
            example = "strike=K" if option == "column" else "maturity=days"
            raise InputError(f"{option}: {quoted(name)} is not a pair such as {example}")
    return {name.strip().lower().replace("-", "_"): value.strip() for name, _, value in pairs}


def _check_among(option: str, words: Iterable[str], known: Collection[str]) -> None:
    for word in words:
        if word not in known:
            hint = f"; it takes {', '.join(known)}" if len(known) < 9 else suggestion(word, known)
            raise InputError(f"{option}: {quoted(word)} is not known{hint}")


@dataclass(frozen=True)
class Source:
    blocks: Callable[[], Iterable[RawBlock]]
    """Starts again from the first row at each call."""
    usual_decimal: str | None = "point"
    """The decimal mark to assume when no cell shows it, or None if the format suggests neither."""
    above: Sequence[Sequence[Any]] = ()
    """The cells of the lines above the header."""

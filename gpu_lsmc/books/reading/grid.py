"""Rows under a header, as text files and worksheets hold them."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import zip_longest
from typing import Any

from gpu_lsmc.books.reading.columns import field_named
from gpu_lsmc.books.reading.source import MAX_COLUMNS, BookError, RawRow
from gpu_lsmc.engines.records import is_empty

HEADER_WITHIN = 100
"""The lines that are searched for the header; what lies above it is a title."""

NO_HEADER = (
    f"has no header: none of its first {HEADER_WITHIN} lines names fields such as type, spot "
    "and strike"
)


def header_score(cells: Sequence[Any]) -> int:
    """How many different fields the cells name."""
    titles = [cell for cell in cells[:MAX_COLUMNS] if isinstance(cell, str)]
    return len({field_named(title) for title in titles} - {None})


def rows_under(
    header: Sequence[Any], lines: Iterable[tuple[str, Sequence[Any]]], *, ragged: bool
) -> Iterator[RawRow]:
    """Pair each line's cells with the titles. Only `ragged` formats drop empty cells at the end."""
    titles = _trimmed(header)
    if len(titles) > MAX_COLUMNS:
        raise BookError(f"has {len(titles):,} columns; at most {MAX_COLUMNS:,} fit")
    names = [
        f"column_{number}" if is_empty(title) else str(title).strip()
        for number, title in enumerate(titles, 1)
    ]
    unnamed = {name for name, title in zip(names, titles, strict=True) if is_empty(title)}
    for place, line in lines:
        cells = _trimmed(line)
        if not cells or cells == titles:
            continue
        error = warning = None
        count = f"{place} has {min(len(line), max(len(cells), len(names)))} cells"
        if len(cells) > len(names):
            error = f"{count} but the header has {len(names)}; is a separator left unquoted?"
        elif len(line) < len(names) and not ragged:
            warning = f"{count} but the header has {len(names)}; the rest are taken as empty"
        pairs = zip_longest(names, cells[: len(names)])
        kept = [(name, cell) for name, cell in pairs if name not in unnamed or not is_empty(cell)]
        yield RawRow(place, kept, error, warning)


def _trimmed(cells: Sequence[Any]) -> list[Any]:
    end = len(cells)
    while end and is_empty(cells[end - 1]):
        end -= 1
    return list(cells[:end])

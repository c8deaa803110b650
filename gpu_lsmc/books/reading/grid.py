"""Rows under a header, as text files and worksheets hold them."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import compress
from typing import Any

from gpu_lsmc.books.reading.columns import field_named, term_fields
from gpu_lsmc.books.reading.names import meanings, sided
from gpu_lsmc.books.reading.raw import RawRow
from gpu_lsmc.books.reading.source import MAX_COLUMNS, BookError
from gpu_lsmc.engines.records import is_empty

HEADER_WITHIN = 100
"""The lines that are searched for the header; what lies above it is a title."""

NO_HEADER = (
    f"has no header: none of its first {HEADER_WITHIN} lines names fields such as type, spot "
    "and strike; --column FIELD=NAME names one"
)


def header_score(cells: Sequence[Any], named: Collection[str]) -> float:
    """How many different things the cells name. `named` are titles that the user has given.

    Vendors' names count fully only beside a strike or a symbol, as any table has dates and prices.
    """
    ours: set[str] = set()
    theirs: set[str] = set()
    terms = 0.0  # Any table may have a coupon or a face, so these only break a tie.
    for title in (cell for cell in cells[:MAX_COLUMNS] if isinstance(cell, str)):
        name = title if title.strip().lower() in named else field_named(title)
        is_term = name in term_fields() and title.strip().lower() not in named
        terms += 1e-4 * is_term
        if name and not is_term:
            ours.add(name)
        elif len(title) < 60:
            own = meanings(side[1] if (side := sided(title)) else title)
            theirs.update(meaning.role for meaning in own[:1])
    weight = 1 if {"strike", "symbol"} & (ours | theirs) else 0.01
    return len(ours) + len(theirs - ours) * weight + terms


def rows_under(
    header: list[Any], lines: Iterable[tuple[int, list[Any]]], unit: str, *, ragged: bool
) -> Iterator[RawRow]:
    """Pair each line's cells with the titles. Only `ragged` formats drop empty cells at the end."""
    titles = _trimmed(header)
    if (width := len(titles)) > MAX_COLUMNS:
        raise BookError(f"has {width:,} columns; at most {MAX_COLUMNS:,} fit")
    names = tuple(
        f"column_{number}" if is_empty(title) else str(title).strip()
        for number, title in enumerate(titles, 1)
    )
    unnamed = {name for name, title in zip(names, titles, strict=True) if is_empty(title)}
    for number, line in lines:
        cells = _trimmed(line) if line and is_empty(line[-1]) else line
        if not cells or cells == titles:
            continue
        error = warning = None
        if len(cells) != width:
            count = f"{unit} {number} has {min(len(line), max(len(cells), width))} cells"
            if len(cells) > width:
                error = f"{count} but the header has {width}; is a separator left unquoted?"
            elif len(line) < width and not ragged:
                warning = f"{count} but the header has {width}; the rest are taken as empty"
            cells = cells[:width] + [None] * (width - len(cells))
        if unnamed:
            kept = [n not in unnamed or not is_empty(c) for n, c in zip(names, cells, strict=True)]
            yield (*compress(names, kept),), number, [*compress(cells, kept)], error, warning
        else:
            # The garbage collector soon stops walking a tuple of text, and never a list.
            yield names, number, tuple(cells), error, warning


def _trimmed(cells: list[Any]) -> list[Any]:
    end = len(cells)
    while end and is_empty(cells[end - 1]):
        end -= 1
    return cells[:end]

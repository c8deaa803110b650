"""Implied volatilities for a book of quotes."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Sequence
from statistics import median
from typing import Any

import numpy as np

from gpu_lsmc.analytic.batch import CHUNK
from gpu_lsmc.base.result import Result
from gpu_lsmc.books.reading.block import Block, pick
from gpu_lsmc.books.reading.book import Book
from gpu_lsmc.books.reading.names import MARKET
from gpu_lsmc.books.spool import Cells, Spool
from gpu_lsmc.contracts.request import Progress
from gpu_lsmc.engines.records import field_specs
from gpu_lsmc.tools.chains.entries import Entry, check_range, entries_of, strips_of
from gpu_lsmc.tools.chains.forwards import with_forwards, with_implied_yields
from gpu_lsmc.tools.chains.implied import imply
from gpu_lsmc.tools.chains.screening import Screen, screen_out
from gpu_lsmc.tools.chains.strip import Strip

WANTED = frozenset({*field_specs(), *MARKET} - {"vol"})
"""The roles for which a chain's columns are read."""

_SAME_VOLS = 0.15


def imply_book(
    book: Book,
    spool: Spool,
    progress: Progress,
    screen: Screen | None = None,
    imply_yield: bool = False,
) -> None:
    """Put a result for each row in `spool`. Screening and implying yields hold the whole book."""
    ratios: list[float] = []
    whole = screen is not None or imply_yield
    for blocks in [list(book.blocks())] if whole else ([block] for block in book.blocks()):
        entries = [entries_of(block, book) for block in blocks]
        with np.errstate(all="ignore"):
            strips = list(strips_of(blocks, entries, book))
            if not imply_yield:
                strips = [with_forwards(*each, book.layout.is_native) for each in strips]
            if screen:
                screen_out(strips, screen, any("bid" in b.market for b in blocks), not imply_yield)
            if imply_yield:
                strips = [with_implied_yields(*each) for each in strips]
            for strip, own in strips:
                _solve(strip, own, progress)
        for block, own in zip(blocks, entries, strict=True):
            _keep(block, own, spool, screen is not None)
            ratios += _against_theirs(own)[:: 1 + len(ratios) // CHUNK]
        progress(sum(map(len, blocks)) - sum(len(own) for _, own in strips))
    if ratios and abs((ratio := median(ratios)) - 1) > _SAME_VOLS:
        logging.getLogger("gpu_lsmc").warning(
            "these volatilities are about %.2g times the file's own; check today's date, the spot, "
            "and the units",
            ratio,
        )


def _against_theirs(entries: Iterable[Entry]) -> list[float]:
    pairs = ((e.outcome, e.market.get("their_vol", 0)) for e in entries)
    return [
        ours.implied_vol / vol for ours, vol in pairs if isinstance(ours, Result) and vol > 0.01
    ]


def _solve(strip: Strip, entries: list[Entry], progress: Progress) -> None:
    check_range(strip, entries)
    rows = np.flatnonzero([entry.is_open for entry in entries])
    size = CHUNK if strip.by_columns else 1
    for start in range(0, len(rows), size):
        part = rows[start : start + size]
        for row, outcome in zip(part, imply(strip[part]), strict=True):
            entries[row].outcome = outcome
        progress(len(part))
    progress(len(entries) - len(rows))


def _cells(entry: Entry, screening: bool) -> Cells:
    """A bad quote is an error, unless the user has asked for such to be screened out."""
    outcome, screened = entry.outcome, {"screened": entry.screened} if screening else {}
    if isinstance(outcome, Result):
        found = {"status": "ok", **outcome.outputs, **entry.terms, **screened, "error": None}
        return {**found, "warnings": [*entry.warnings, *outcome.warnings], **outcome.method}
    left_out = screening and entry.screened
    cells = {"status": "screened" if left_out else "error", "implied_vol": None, **entry.terms}
    return {
        **cells,
        **screened,
        "error": None if left_out else str(outcome),
        "warnings": entry.warnings,
    }


def _keep(block: Block, entries: Sequence[Entry], spool: Spool, screening: bool) -> None:
    cells = [_cells(entry, screening) for entry in entries]
    shapes: dict[Any, list[int]] = defaultdict(list)
    for row, own in enumerate(cells):
        shapes[tuple(own), row if block.errors[row] else None].append(row)
    for (names, _), rows in shapes.items():
        columns = {name: [cells[row][name] for row in rows] for name in names}
        results = {"id": pick(block.ids, rows), **columns}
        spool.extend(pick(block.positions, rows), results, block.carried(rows))

"""Implied volatilities for a book of quotes."""

import logging
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from statistics import median
from typing import Any

import numpy as np

from gpu_lsmc.analytic.batch import CHUNK, method_of
from gpu_lsmc.analytic.chain import Chain
from gpu_lsmc.base.errors import InputError, PricingError
from gpu_lsmc.base.result import Result
from gpu_lsmc.base.times import day_of
from gpu_lsmc.books.parsing import parse_rows
from gpu_lsmc.books.reading.block import Block, pick
from gpu_lsmc.books.reading.book import Book
from gpu_lsmc.books.reading.names import MARKET
from gpu_lsmc.books.spool import Cells, Spool
from gpu_lsmc.contracts.exercise import American, European
from gpu_lsmc.contracts.request import Outcome, Progress, Request
from gpu_lsmc.engines.records import field_specs
from gpu_lsmc.tools.chains.forwards import implied_yields, yields_at
from gpu_lsmc.tools.chains.implied import START, imply, out_of_range
from gpu_lsmc.tools.chains.quotes import Market, quote_of
from gpu_lsmc.tools.chains.requests import parse_quoted
from gpu_lsmc.tools.chains.screening import Offer, Screen, against_neighbours
from gpu_lsmc.tools.chains.strip import Strip

WANTED = frozenset({*field_specs(), *MARKET} - {"vol"})
"""The roles for which a chain's columns are read."""

_SAME_FORWARD, _SAME_VOLS = 2e-3, 0.15


@dataclass(eq=False)
class _Entry:
    """A row of the book, and what has become of it."""

    market: Market
    warnings: list[str]
    outcome: Outcome | None = None
    screened: str | None = None
    quote: float = np.nan
    pays: bool = False
    """Whether it is given a yield or dividends."""
    has_spot: bool = True
    terms: Cells = field(default_factory=dict)
    expiry: Hashable = None
    """Equal for the options of one underlying, day and expiry."""

    @property
    def is_open(self) -> bool:
        return self.outcome is None and self.screened is None


_Quoted = tuple[Strip, list[_Entry]]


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
        entries = [_entries(block, book) for block in blocks]
        with np.errstate(all="ignore"):
            strips = [
                _with_forwards(*each, book, imply_yield) for each in _strips(blocks, entries, book)
            ]
            if screen:
                _screen(strips, screen, any("bid" in b.market for b in blocks), not imply_yield)
            for strip, own in strips:
                _solve(
                    *(_with_implied_yields(strip, own) if imply_yield else (strip, own)), progress
                )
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


def _against_theirs(entries: Iterable[_Entry]) -> list[float]:
    pairs = ((e.outcome, e.market.get("their_vol", 0)) for e in entries)
    return [
        ours.implied_vol / vol for ours, vol in pairs if isinstance(ours, Result) and vol > 0.01
    ]


def _entries(block: Block, book: Book) -> list[_Entry]:
    entries, blank = [], [None] * len(block)
    payouts = [block.fields.get(name, blank) for name in ("dividend_yield", "dividends")]
    all_pay = bool(book.fallback.keys() & {"dividend_yield", "dividends"})
    spots, only_last = block.fields.get("spot", blank), "bid" not in block.market
    for row, (error, warning) in enumerate(zip(block.errors, block.warnings, strict=True)):
        entry = _Entry(block.market_of(row), [warning] if warning else [])
        entry.pays = all_pay or any(cells[row] is not None for cells in payouts)
        entry.has_spot = spots[row] is not None or "spot" in book.fallback
        entries.append(entry)
        if error:
            entry.outcome = InputError(error)
            continue
        try:
            entry.quote, doubt = quote_of(entry.market)
            entry.warnings += [doubt] if doubt and not only_last else []
        except InputError as fault:
            entry.outcome, entry.screened = fault, str(fault)
    return entries


def _strips(
    blocks: Sequence[Block], entries: Sequence[list[_Entry]], book: Book
) -> Iterator[_Quoted]:
    alike: dict[Hashable, tuple[list[Chain], list[_Entry]]] = defaultdict(lambda: ([], []))
    for block, own in zip(blocks, entries, strict=True):
        if "forward" in block.market:  # It stands in for a missing spot.
            spots = block.fields.get("spot", [None] * len(block))
            spots = [
                s if e.has_spot else e.market.get("forward")
                for s, e in zip(spots, own, strict=True)
            ]
            block = replace(block, fields=block.fields | {"spot": spots})
        open_rows = [row for row, entry in enumerate(own) if entry.is_open]
        for rows, item in parse_rows(block, open_rows, book.fallback, parse_quoted):
            if isinstance(item, PricingError):
                own[rows[0]].outcome = item
                continue
            if isinstance(item, Request):
                own[rows[0]].warnings += item.doubts()
                item = Chain(item, {"vol": np.array([START])})
            chains, members = alike[method_of(item.request)]
            chains.append(item)
            members += pick(own, rows)
    for chains, members in alike.values():
        strip = Strip.along(chains, np.array([entry.quote for entry in members]))
        options = strip.options
        columns = (options.sign, options.spot, options.strike, options.maturity)
        for entry, request, (sign, spot, strike, years) in zip(
            members, strip.requests, np.transpose(columns).tolist(), strict=True
        ):
            entry.terms = {
                "type": "call" if sign > 0 else "put",
                "strike": strike,
                "maturity": years,
            }
            exercise = request.option.exercise
            today, end = exercise.valuation_date, exercise.expiry
            life = (day_of(today), day_of(end)) if today and end else years
            entry.expiry = entry.market.get("ticker", spot), life
            if not entry.has_spot and not isinstance(exercise, European):
                entry.outcome = InputError("spot: is required, as a forward serves only a European")
        yield strip, members


def _with_forwards(strip: Strip, entries: list[_Entry], book: Book, imply_yield: bool) -> _Quoted:
    """A vendor's forward gives the yield of a row that has none, and checks any other."""
    forwards = np.array([entry.market.get("forward", np.nan) for entry in entries])
    if imply_yield or not (forwards > 0).any():
        return strip, entries
    ours = book.layout.is_native
    taken = np.array([not e.has_spot or not (e.pays or ours) for e in entries]) & (forwards > 0)
    strip = strip.moved(dividend_yield=yields_at(strip, np.where(taken, forwards, np.nan)))
    for entry, theirs, own in zip(entries, forwards, strip.forwards(), strict=True):
        if theirs > 0 and abs(own / theirs - 1) > _SAME_FORWARD:
            entry.warnings.append(f"forward: the book has {theirs:g}, but the fields give {own:g}")
    return strip, entries


def _screen(strips: Iterable[_Quoted], screen: Screen, spreads: bool, bounded: bool) -> None:
    """`bounded` is whether the forwards, and so the bounds on each price, are known."""
    series: dict[Hashable, list[_Entry]] = defaultdict(list)
    styles: dict[Hashable, dict[type, _Entry]] = defaultdict(dict)
    for strip, entries in strips:
        for entry in (entry for entry in entries if entry.is_open):
            years = entry.terms["maturity"]
            entry.screened = screen.objection(entry.market, entry.quote, years, spreads)
        if bounded:
            _check_range(strip, entries)
        for entry, request in zip(entries, strip.requests, strict=True):
            terms, style = entry.terms, type(request.option.exercise)
            if entry.is_open:
                series[entry.expiry, style, terms["type"]].append(entry)
                styles[entry.expiry, terms["type"], terms["strike"]][style] = entry
    for own in series.values():
        offers = [
            Offer(e.terms["strike"], e.market.get("bid", e.quote), e.market.get("ask", e.quote))
            for e in own
        ]
        for row in against_neighbours(offers, 1 if own[0].terms["type"] == "call" else -1):
            own[row].screened = "allows arbitrage against the strikes beside it"
    for twins in styles.values():
        if {American, European} <= twins.keys() and twins[American].quote < twins[European].quote:
            twins[American].screened = "is quoted below the European on the same terms"


def _with_implied_yields(strip: Strip, entries: list[_Entry]) -> _Quoted:
    incomes, rows = np.full(len(entries), np.nan), np.flatnonzero([e.is_open for e in entries])
    if len(rows):
        incomes[rows] = implied_yields(strip[rows], [entries[row].expiry for row in rows])
    strip = strip.moved(dividend_yield=np.nan_to_num(incomes))
    for entry, income, forward in zip(
        entries, incomes.tolist(), strip.forwards().tolist(), strict=True
    ):
        if np.isfinite(income):
            entry.terms |= {"implied_forward": forward, "implied_yield": income}
        elif entry.is_open:
            entry.screened = "imply_yield: its expiry has no sound call and put at one strike"
            entry.outcome = InputError(entry.screened)
    return strip, entries


def _check_range(strip: Strip, entries: list[_Entry]) -> None:
    for row, error in out_of_range(strip).items():
        if entries[row].is_open:
            entries[row].outcome, entries[row].screened = error, str(error)


def _solve(strip: Strip, entries: list[_Entry], progress: Progress) -> None:
    _check_range(strip, entries)
    rows = np.flatnonzero([entry.is_open for entry in entries])
    size = CHUNK if strip.by_columns else 1
    for start in range(0, len(rows), size):
        part = rows[start : start + size]
        for row, outcome in zip(part, imply(strip[part]), strict=True):
            entries[row].outcome = outcome
        progress(len(part))
    progress(len(entries) - len(rows))


def _cells(entry: _Entry, screening: bool) -> Cells:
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


def _keep(block: Block, entries: Sequence[_Entry], spool: Spool, screening: bool) -> None:
    cells = [_cells(entry, screening) for entry in entries]
    shapes: dict[Any, list[int]] = defaultdict(list)
    for row, own in enumerate(cells):
        shapes[tuple(own), row if block.errors[row] else None].append(row)
    for (names, _), rows in shapes.items():
        columns = {name: [cells[row][name] for row in rows] for name in names}
        results = {"id": pick(block.ids, rows), **columns}
        spool.extend(pick(block.positions, rows), results, block.carried(rows))

"""A chain's rows, as strips to solve and as entries that record what becomes of each."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from gpu_lsmc.analytic.batch import method_of
from gpu_lsmc.analytic.chain import Chain
from gpu_lsmc.base.errors import InputError, PricingError
from gpu_lsmc.base.times import day_of
from gpu_lsmc.books.parsing import parse_rows
from gpu_lsmc.books.reading.block import Block, pick
from gpu_lsmc.books.reading.book import Book
from gpu_lsmc.books.spool import Cells
from gpu_lsmc.contracts.exercise import European
from gpu_lsmc.contracts.request import Outcome, Request
from gpu_lsmc.tools.chains.implied import START, out_of_range
from gpu_lsmc.tools.chains.quotes import Market, quote_of
from gpu_lsmc.tools.chains.requests import parse_quoted
from gpu_lsmc.tools.chains.strip import Strip


@dataclass(eq=False)
class Entry:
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


Quoted = tuple[Strip, list[Entry]]


def entries_of(block: Block, book: Book) -> list[Entry]:
    entries, blank = [], [None] * len(block)
    payouts = [block.fields.get(name, blank) for name in ("dividend_yield", "dividends")]
    all_pay = bool(book.fallback.keys() & {"dividend_yield", "dividends"})
    spots, only_last = block.fields.get("spot", blank), "bid" not in block.market
    for row, (error, warning) in enumerate(zip(block.errors, block.warnings, strict=True)):
        entry = Entry(block.market_of(row), [warning] if warning else [])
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


def strips_of(
    blocks: Sequence[Block], entries: Sequence[list[Entry]], book: Book
) -> Iterator[Quoted]:
    alike: dict[Hashable, tuple[list[Chain], list[Entry]]] = defaultdict(lambda: ([], []))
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


def check_range(strip: Strip, entries: list[Entry]) -> None:
    for row, error in out_of_range(strip).items():
        if entries[row].is_open:
            entries[row].outcome, entries[row].screened = error, str(error)

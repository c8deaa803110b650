"""Implied volatilities for a book of quotes."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import islice
from typing import Any, cast

import numpy as np

from gpu_lsmc.analytic.batch import CHUNK
from gpu_lsmc.analytic.engines import Analytic, ClosedForm, Tree
from gpu_lsmc.base.errors import InputError, PricingError
from gpu_lsmc.base.result import Result
from gpu_lsmc.books.reading.block import Row
from gpu_lsmc.books.reading.book import Book
from gpu_lsmc.books.spool import Spool
from gpu_lsmc.contracts.exercise import European
from gpu_lsmc.contracts.request import Outcome, Progress, Request
from gpu_lsmc.contracts.vanilla import Vanilla
from gpu_lsmc.engines.records import Record, is_empty, parse_record
from gpu_lsmc.tools.chains.implied import START, check_quote, imply
from gpu_lsmc.tools.chains.quotes import QuoteColumns


def imply_book(book: Book, fallback: Record, spool: Spool, progress: Progress) -> None:
    """Put a result for each row in `spool`."""
    columns, rows = QuoteColumns(book, ("quote", "bid", "ask")), iter(book)
    while window := list(islice(rows, CHUNK)):
        outcomes: dict[int, Outcome] = {}
        requests, quotes = {}, []
        for row in window:
            try:
                request, quote = _quoted(row, fallback, columns.read(row))
            except PricingError as error:
                outcomes[row.position] = error
            else:
                requests[row.position] = request
                quotes.append(quote)
        solved = imply(list(requests.values()), np.array(quotes), progress)
        outcomes.update(zip(requests, solved, strict=True))
        for row in window:
            spool.add(row.position, _cells(row, outcomes[row.position]), row.carried)
        progress(len(window) - len(requests))


def _quoted(row: Row, fallback: Record, market: Mapping[str, float]) -> tuple[Request, float]:
    if "quote" not in market and not {"bid", "ask"} <= market.keys():
        raise InputError("quote: is required, or else both bid and ask")
    quote = market["quote"] if "quote" in market else (market["bid"] + market["ask"]) / 2
    given = {name for name, value in {**fallback, **row.record}.items() if not is_empty(value)}
    if "vol" in given:
        raise InputError("vol: is what is being found; to carry the column, give --keep vol")
    engine = {} if "engine" in given else {"engine": "tree"}
    request = parse_record(row.record | engine | {"vol": START}, fallback)
    option, method = request.option, request.method
    if not isinstance(method, Analytic):
        raise InputError("engine: a simulation is too noisy to invert; use engine=tree")
    if request.model.name != "gbm":
        raise InputError(f"model: implied volatility is gbm's, not {request.model.name}'s")
    if cast(Vanilla, option.payoff).underlying != "single":
        raise InputError("underlying: implied volatility needs a single asset")
    check_quote(request, quote)
    if engine and isinstance(option.exercise, European) and method == Tree(greeks=method.greeks):
        request = replace(request, method=ClosedForm(greeks=method.greeks))
    return request, quote


def _cells(row: Row, outcome: Outcome) -> dict[str, Any]:
    warnings = [row.warning] if row.warning else []
    if not isinstance(outcome, Result):
        failed = {"status": "error", "implied_vol": None, "error": str(outcome)}
        return {"id": row.id, **failed, "warnings": warnings}
    found = {"status": "ok", **outcome.outputs, "error": None}
    return {"id": row.id, **found, "warnings": [*warnings, *outcome.warnings], **outcome.method}

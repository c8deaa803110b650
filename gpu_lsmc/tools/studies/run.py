"""Price every contract by every method."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from gpu_lsmc.base.errors import InputError, PricingError
from gpu_lsmc.base.result import Result
from gpu_lsmc.books.pricer import first_fault, price_window
from gpu_lsmc.books.reading.block import Row
from gpu_lsmc.books.reading.book import Book
from gpu_lsmc.contracts.request import Outcome, Progress, Request
from gpu_lsmc.engines.records import Record
from gpu_lsmc.lsmc.method import LSMC
from gpu_lsmc.tools.studies.design import Design
from gpu_lsmc.tools.studies.measures import Measures
from gpu_lsmc.tools.studies.references import find_references


@dataclass(frozen=True)
class Cell:
    """One method on one contract."""

    row: Row
    reference: Outcome
    outcome: Outcome

    @cached_property
    def measures(self) -> Measures | None:
        if isinstance(self.outcome, Result) and isinstance(self.reference, Result):
            return Measures.of(self.outcome, self.reference.price)
        return None


@dataclass(frozen=True)
class Trial:
    """One method on every contract."""

    method: Record
    cells: Sequence[Cell]

    @cached_property
    def measured(self) -> list[Measures]:
        return [cell.measures for cell in self.cells if cell.measures]

    @cached_property
    def overall(self) -> Measures | None:
        return Measures.pooled(self.measured) if self.measured else None

    def shared_settings(self) -> dict[str, Any]:
        """The resolved method fields on which all the priced contracts agree."""
        methods = [cell.outcome.method for cell in self.cells if isinstance(cell.outcome, Result)]
        first = methods[0] if methods else {}
        return {n: value for n, value in first.items() if all(m.get(n) == value for m in methods)}


def run_study(book: Book, design: Design, progress: Progress) -> list[Trial]:
    """`progress` counts cells."""
    if not len(book):
        raise InputError(f"{book.name}: holds no contracts")
    references, rows = find_references(book, design), list(book)
    trials = []
    for method in design.methods:
        outcomes: dict[int, Outcome] = {}
        requests: dict[int, Request] = {}
        for row, reference in zip(rows, references, strict=True):
            if isinstance(reference, PricingError):
                outcomes[row.position] = reference
                continue
            try:
                requests[row.position] = design.request(row, method)
            except PricingError as error:
                outcomes[row.position] = error
        progress(len(outcomes))
        _warm_up(requests.values())
        outcomes.update(zip(requests, _price([*requests.values()], progress), strict=True))
        cells = [Cell(row, references[row.position], outcomes[row.position]) for row in rows]
        trials.append(Trial(method, cells))
    book.fallback.note(design.fallback.used)
    return trials


def _price(requests: Sequence[Request], progress: Progress | None = None) -> list[Outcome]:
    outcomes = price_window(requests, progress)
    if fault := first_fault(outcomes):
        raise fault
    return outcomes


def _warm_up(requests: Iterable[Request]) -> None:
    """Run each request briefly and discard it, so that no compilation or import is timed."""
    _price(
        [
            # Two, since some samplers refuse a single replication.
            replace(request, method=request.method.replace(replications=2))
            if isinstance(request.method, LSMC)
            else request
            for request in requests
        ]
    )

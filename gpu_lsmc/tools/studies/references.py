"""The price that each contract of a study is judged by."""

from dataclasses import replace

from gpu_lsmc.analytic.engines import reference_method
from gpu_lsmc.base.errors import InputError, PricingError
from gpu_lsmc.base.result import Result
from gpu_lsmc.books.pricer import price_window
from gpu_lsmc.books.reading.book import Book
from gpu_lsmc.contracts.request import Outcome, Request
from gpu_lsmc.engines.records import field_specs
from gpu_lsmc.tools.studies.design import Design

COLUMN = "reference"
WANTED = frozenset({*field_specs(), COLUMN})
"""The roles for which a study's book is read."""


def find_references(book: Book, design: Design) -> list[Outcome]:
    """For each row, its reference or why it has none. A price from the book has engine "book"."""
    found: dict[int, Outcome] = {}
    requests: dict[int, Request] = {}
    for row in book:
        try:
            if row.error:
                raise InputError(row.error)
            contract = design.contract(row)
            if COLUMN in row.market:
                found[row.position] = Result(row.market[COLUMN], 0, {"engine": "book"}, 0)
            elif method := reference_method(contract.option, contract.model):
                requests[row.position] = replace(contract, method=method)
            else:
                raise InputError(
                    f"{COLUMN}: neither closed_form, tree nor grid prices this contract; "
                    f"give its price in a book's {COLUMN} column"
                )
        except PricingError as error:
            found[row.position] = error
    for position, outcome in zip(requests, price_window(list(requests.values())), strict=True):
        failed = isinstance(outcome, PricingError)
        found[position] = PricingError(f"{COLUMN}: {outcome}") if failed else outcome
    return [found[position] for position in range(len(book))]

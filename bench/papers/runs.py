"""A table's runs, at full or tiny size."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from bench.papers.report import Row
from gpu_lsmc import price_book, study
from gpu_lsmc.books.fallback import check_fallback

Record = Mapping[str, Any]
T = TypeVar("T")

PLAIN = {"basis": "monomial", "estimator": "in_sample", "antithetic": False, "control": "none"}
"""Longstaff and Schwartz's method with no variance reduction, from which each paper starts."""

QUICK = {"paths": 1000, "replications": 10}


@dataclass
class Runs:
    quick: bool
    errors: dict[str, None] = field(default_factory=dict)

    def some(self, items: Sequence[T], count: int = 1) -> Sequence[T]:
        """All the items, or in a quick run the first few."""
        return items[:count] if self.quick else items

    def price(self, contracts: Sequence[Record], method: Record) -> list[Row]:
        """A result for each contract, each on its own paths."""
        book = [record | {"seed": n} for n, record in enumerate(self._book(contracts, method))]
        return self._noted(price_book(book, side_runs=False))

    def measure(self, contracts: Sequence[Record], method: Record) -> list[Row]:
        """A study's row for each contract, then its overall row."""
        return self._noted(study(self._book(contracts, method)))

    def _book(self, contracts: Sequence[Record], method: Record) -> list[dict[str, Any]]:
        # In the rows, where a field that cannot be honoured is an error and is never dropped.
        if self.quick:
            method = {**method, **QUICK}
        book = [{**contract, **method} for contract in contracts]
        # A book would carry a misspelt field to its results, and price without it.
        check_fallback(dict.fromkeys(book[0].keys() - {"id", "reference"}))
        return book

    def _noted(self, rows: list[Row]) -> list[Row]:
        self.errors |= {
            row["error"]: None for row in rows if row["error"] and row["id"] != "overall"
        }
        return rows

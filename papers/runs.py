"""The command line that the simulation scripts share, and their runs at full or tiny size."""

import argparse
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from gpu_lsmc import price_book, study
from gpu_lsmc.books.fallback import check_fallback
from papers.report import Row

Record = Mapping[str, Any]
T = TypeVar("T")

PLAIN = {"basis": "monomial", "estimator": "in_sample", "antithetic": False, "control": "none"}
"""Longstaff and Schwartz's method with no variance reduction, from which each paper starts."""

_QUICK = {"paths": 1000, "replications": 10}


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
        return self._noted(price_book(book))

    def measure(self, contracts: Sequence[Record], method: Record) -> list[Row]:
        """A study's row for each contract, then its overall row."""
        return self._noted(study(self._book(contracts, method)))

    def _book(self, contracts: Sequence[Record], method: Record) -> list[dict[str, Any]]:
        # In the rows, where a field that cannot be honoured is an error and is never dropped.
        if self.quick:  # NumPy has nothing to compile.
            method = {"backend": "numpy", **method, **_QUICK}
        book = [{**contract, **method} for contract in contracts]
        # A book would carry a misspelt field to its results, and price without it.
        check_fallback(dict.fromkeys(book[0].keys() - {"id", "reference"}))
        return book

    def _noted(self, rows: list[Row]) -> list[Row]:
        self.errors |= {
            row["error"]: None for row in rows if row["error"] and row["id"] != "overall"
        }
        return rows


def main(description: str | None, table: Callable[[Runs], None]) -> None:
    """Print a script's description and its table. The exit code is 1 if anything was refused."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="Run a few cells at a tiny size.")
    runs = Runs(parser.parse_args().quick)
    print(description)
    if runs.quick:
        print(
            "\nQuick run: {paths:,} paths and {replications} replications replace the sizes below, "
            "so the figures are not comparable with the paper's.".format(**_QUICK)
        )
    print()
    table(runs)
    for error in runs.errors:
        print(f"Refused: {error}")
    if runs.errors:
        raise SystemExit(1)

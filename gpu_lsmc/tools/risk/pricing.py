"""Prices a window of contracts, of which some have failed already."""

from collections.abc import Sequence

from gpu_lsmc.base.errors import PricingError
from gpu_lsmc.books.cells import cells_of
from gpu_lsmc.books.pricer import first_fault, price_window
from gpu_lsmc.books.spool import Cells
from gpu_lsmc.contracts.request import Progress, Request

WINDOW = 256
"""Contracts in one call: enough to batch, and few enough that all their plans fit in memory."""


def price_cells(items: Sequence[Request | PricingError], progress: Progress) -> list[Cells]:
    """A row of results for each. A fault of the machine is raised, as it fails no row."""
    requests = [item for item in items if isinstance(item, Request)]
    outcomes = price_window(requests, progress)
    if fault := first_fault(outcomes):
        raise fault
    progress(len(items) - len(requests))
    priced = iter(outcomes)
    return [cells_of(next(priced) if isinstance(item, Request) else item) for item in items]

"""Python entry points. Each imports its work late, as `import gpu_lsmc` loads this module."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from gpu_lsmc.books.keywords import reads_a_book
from gpu_lsmc.books.reading.source import ReadOptions
from gpu_lsmc.engines.records import Record

if TYPE_CHECKING:
    from gpu_lsmc.books.reading.book import Book
    from gpu_lsmc.tools.risk.report import Report


@reads_a_book
def total_risk(
    book: Any,
    reading: ReadOptions,
    /,
    *,
    by: str | Sequence[str] = (),
    quantity: str | None = None,
    multiplier: float | None = None,
    **fields: Any,
) -> Any:
    """A book's values and Greeks times its quantities: a row for each group, then the total.

    `by` and `quantity` name columns, and `multiplier` is the units in one contract. The other
    arguments are as for `price_book`. A total that a failed row belongs to has `status` "error" and
    no numbers. See docs/positions.md.
    """
    from gpu_lsmc.tools.risk.greeks import total_greeks
    from gpu_lsmc.tools.risk.positions import Positions

    def work(contracts: "Book", report: "Report") -> None:
        total_greeks(Positions(contracts, by, quantity, multiplier), report, lambda _: None)

    return _collect(book, reading, fields, work)


@reads_a_book
def ladder(
    book: Any,
    reading: ReadOptions,
    /,
    *,
    spot_shocks: ArrayLike | None = None,
    vol_shocks: ArrayLike | None = None,
    by: str | Sequence[str] = (),
    quantity: str | None = None,
    multiplier: float | None = None,
    **fields: Any,
) -> Any:
    """A book's value, and its change, under each pair of shocks, on common random numbers.

    Spot shocks are relative, and volatility shocks absolute. The other arguments are as for
    `total_risk`, but a book with no quantities and no `by` is given row by row.
    """
    from gpu_lsmc.tools.risk.ladder import total_ladder
    from gpu_lsmc.tools.risk.positions import Positions
    from gpu_lsmc.tools.risk.shocks import shock_pairs

    def work(contracts: "Book", report: "Report") -> None:
        positions = Positions(contracts, by, quantity, multiplier, or_each_row=True)
        total_ladder(positions, shocks, report, lambda _: None)

    shocks = shock_pairs(spot_shocks, vol_shocks)
    return _collect(book, reading, fields, work)


def _collect(
    book: Any, reading: ReadOptions, fields: Record, work: Callable[["Book", "Report"], None]
) -> Any:
    """The totals that `work` reports, as a DataFrame if the book is one."""
    from gpu_lsmc.books.reading.book import open_book
    from gpu_lsmc.books.reading.memory import like
    from gpu_lsmc.tools.risk.report import open_report

    with open_book(book, reading, fields) as contracts, open_report() as report:
        work(contracts, report)
        return like(book, list(report.totals))

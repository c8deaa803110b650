"""The Python entry point for books."""

from typing import Any, Literal

from gpu_lsmc.books.keywords import reads_a_book
from gpu_lsmc.books.reading.source import ReadOptions


@reads_a_book
def price_book(
    book: Any,
    reading: ReadOptions,
    /,
    *,
    scheduler: Any = None,
    workers: int | Literal["gpus"] | None = None,
    **fields: Any,
) -> Any:
    """Price a book: a path, an iterable of records or a DataFrame of pandas or Polars.

    Returns a dict for each row, in order, or for a DataFrame another with the same index. A row
    that fails has `status` "error"; a book that cannot be read raises `InputError`, and a missing
    or dead GPU `BackendError`.

    `fields` fill the rows that leave them empty and can use them. `scheduler` is the address of a
    Dask scheduler, or a `Client`. The other arguments are the flags of docs/books.md.
    """
    # Imported here, since every `import gpu_lsmc` loads this module.
    from gpu_lsmc.books.in_memory import collect
    from gpu_lsmc.books.run import open_pricer, price_rows

    def work(contracts: Any, spool: Any) -> None:
        with open_pricer(scheduler, workers) as pricer:
            price_rows(contracts.blocks(), contracts.fallback, pricer, spool)

    return collect(book, reading, fields, work)

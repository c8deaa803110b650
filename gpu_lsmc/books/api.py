"""The Python entry point for books."""

from collections.abc import Collection
from functools import partial
from typing import Any, Literal


def price_book(
    book: Any,
    /,
    *,
    scheduler: Any = None,
    workers: int | Literal["gpus"] | None = None,
    decimal: Literal["point", "comma"] | None = None,
    date_order: Literal["dmy", "mdy"] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    keep: Collection[str] = (),
    **fields: Any,
) -> Any:
    """Price a book: a path, an iterable of records or a pandas DataFrame.

    Returns a dict for each row, in order, or for a DataFrame another with the same index. A row
    that fails has `status` "error"; a book that cannot be read raises `InputError`.

    `fields` fill the rows that leave them empty and can use them. `scheduler` is the address of a
    Dask scheduler, or a `Client`. The other arguments are the flags of docs/books.md.
    """
    # Imported here, since every `import gpu_lsmc` loads this module.
    from gpu_lsmc.books.chains import price_chain
    from gpu_lsmc.books.in_memory import collect, shaped_like
    from gpu_lsmc.books.run import open_pricer, price_rows

    def work(rows: Any, fallback: Any, spool: Any) -> None:
        with open_pricer(scheduler, workers) as pricer:
            price_rows(rows, fallback, pricer, spool)

    reading = {"decimal": decimal, "date_order": date_order, "encoding": encoding, "sheet": sheet}
    general = partial(collect, arguments={**fields, **reading, "keep": keep}, work=work)
    local = scheduler is None and workers is None and not keep
    rows = price_chain(book, fields, general) if local else None
    return general(book) if rows is None else shaped_like(book, rows)

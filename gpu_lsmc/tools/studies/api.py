"""The Python entry point for studies."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from gpu_lsmc.books.keywords import reads_a_book
from gpu_lsmc.books.reading.source import ReadOptions


@reads_a_book
def study(
    book: Any,
    reading: ReadOptions,
    /,
    *,
    vary: Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None,
    plot: str | os.PathLike[str] | None = None,
    **fields: Any,
) -> Any:
    """Measure methods against the reference prices of a book: a path, records or a DataFrame.

    `vary` gives the values of each method field to try, and every combination is a method; a list
    of such mappings joins their methods. `plot` names a PNG, SVG or PDF file to draw. The other
    arguments are those of `price_book`.

    Returns, for each method, a dict for each contract and then an overall one; for a DataFrame,
    another. docs/studies.md lists the columns. A cell that fails has `status` "error".
    """
    # Imported here, since every `import gpu_lsmc` loads this module.
    from gpu_lsmc.books.reading.book import open_book
    from gpu_lsmc.books.reading.memory import like
    from gpu_lsmc.tools.figures import check_plot, save_figure
    from gpu_lsmc.tools.studies.design import Design
    from gpu_lsmc.tools.studies.plot import draw
    from gpu_lsmc.tools.studies.references import WANTED
    from gpu_lsmc.tools.studies.rows import full_rows
    from gpu_lsmc.tools.studies.run import run_study

    design = Design.parse({} if vary is None else vary, fields)
    picture = None if plot is None else Path(plot).expanduser()
    if picture:
        check_plot(picture, [Path(book).expanduser()] if isinstance(book, str | Path) else [])
    with open_book(book, reading, fields, WANTED) as contracts:
        trials = run_study(contracts, design, lambda _: None)
    if picture:
        save_figure(draw(trials), picture)
    with full_rows(trials) as rows:
        return like(book, list(rows))

"""Outcomes as the cells of result rows."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gpu_lsmc.analytic.outcomes import PricedColumns
from gpu_lsmc.base.errors import InputError
from gpu_lsmc.base.result import Result
from gpu_lsmc.books.plain import plain
from gpu_lsmc.books.pricer import Found
from gpu_lsmc.books.reading.block import pick
from gpu_lsmc.books.spool import Cells, Columns, as_columns
from gpu_lsmc.contracts.request import Outcome


def cells_of(outcome: Outcome) -> Cells:
    if not isinstance(outcome, Result):
        blank = {"status": "error", "price": None, "stderr": None}
        return blank | {"error": str(outcome), "warnings": []}
    cells: Cells = {"status": "ok"}
    for name, value in outcome.to_dict().items():
        if name == "warnings":
            cells["error"] = None
        cells[name] = plain(value)
    if cells["price"] is None:
        return cells_of(
            InputError(f"price: came out as {outcome.price}; check the row's magnitudes")
        )
    return cells


def columns_of(found: Found, rows: list[int]) -> Iterator[tuple[list[int], Columns]]:
    """The cells for the `rows` of a request or a chain, in parts that each have one status."""
    if isinstance(found, list):
        for row, own in zip(rows, found, strict=True):
            yield from columns_of(own, [row])
    elif not isinstance(found, PricedColumns):
        yield from (([row], as_columns(cells_of(found))) for row in rows)
    else:
        is_sound = found.sound()
        for k in np.flatnonzero(~is_sound).tolist():
            yield [rows[k]], as_columns(cells_of(found.outcome(k)))
        if sound := np.flatnonzero(is_sound).tolist():
            columns = as_columns(cells_of(found.outcome(sound[0])), len(sound))
            for name, column in {"price": found.price, **found.outputs}.items():
                values: Any = column[is_sound].astype(object)
                values[np.isnan(column[is_sound])] = None
                columns[name] = values.tolist()
            columns["warnings"] = [[doubt] if doubt else [] for doubt in pick(found.doubts, sound)]
            yield pick(rows, sound), columns

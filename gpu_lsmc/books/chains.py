"""A book in memory whose rows differ only in a put's or call's numbers, priced as columns.

Validating each row on its own costs fifty times what an approximation does. The general route
still vouches for the book: it prices the first row, and validates each column's two extremes.
"""

import time
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from gpu_lsmc.analytic.engines import QuasiAnalytic
from gpu_lsmc.base.errors import InputError
from gpu_lsmc.books.reading.columns import field_named
from gpu_lsmc.books.reading.memory import is_frame
from gpu_lsmc.engines.records import field_specs, parse_record

_NUMBERS = ("spot", "strike", "maturity", "rate", "dividend_yield", "vol")
_FEWEST_ROWS = 64

Rows = list[dict[str, Any]]


def price_chain(
    book: Any, fields: Mapping[str, Any], general: Callable[[Rows], Rows]
) -> Rows | None:
    """What `general` would return, or None if the book is not of this kind."""
    records = book.to_dict("records") if is_frame(book) and book.columns.is_unique else book
    if not (columns := _varying_columns(records)):
        return None
    fixed = {name: value for name, value in records[0].items() if name in field_specs()}
    try:
        ends = [
            parse_record(fixed | {n: end(c) for n, c in columns.items() if n != "id"}, fields)
            for end in (min, max)
        ]
    except InputError:
        return None
    method = ends[0].method
    if (
        not isinstance(method, QuasiAnalytic)
        or method.greeks
        or any(e.model.doubts() for e in ends)
    ):
        return None
    (template,) = general(records[:1])
    if template["status"] != "ok":
        return None

    from gpu_lsmc.analytic.batch import CHUNK, column_prices
    from gpu_lsmc.analytic.vanillas import Vanillas

    started, given = time.perf_counter(), vars(Vanillas.of(ends[:1]))
    given |= {name: np.array(columns[name], float) for name in _NUMBERS if name in columns}
    if "type" in columns:
        given["sign"] = np.where(np.array(columns["type"]) == "call", 1.0, -1.0)
    options = Vanillas(**{name: np.broadcast_to(c, len(records)) for name, c in given.items()})
    with np.errstate(all="ignore"):
        starts = range(0, len(records), CHUNK)
        chunks = [column_prices(options[k : k + CHUNK], method, checked=True) for k in starts]
    template["seconds"] = (time.perf_counter() - started) / len(records)
    ids, rows = columns.get("id") or range(1, len(records) + 1), []
    for start, found in zip(starts, chunks, strict=True):
        pairs = zip(found.price.tolist(), found.boundary.tolist(), strict=True)
        for k, (price, boundary) in enumerate(pairs):
            row = template | {"id": ids[start + k], "price": price}
            row["boundary"] = boundary if abs(boundary) < np.inf else None
            row["warnings"] = [found.doubts[k]] if k in found.doubts else []
            if k in found.refusals or not abs(price) < np.inf:
                row = dict.fromkeys(row) | general([records[start + k] | {"id": row["id"]}])[0]
            rows.append(row)
    return rows


def _varying_columns(records: Any) -> dict[str, list[Any]] | None:
    """The columns that may vary, if all are plainly written and no other varies."""
    if type(records) is not list or len(records) < _FEWEST_ROWS:
        return None
    if any(type(record) is not dict or record.keys() != records[0].keys() for record in records):
        return None
    columns = {}
    for name in records[0]:
        column = [record[name] for record in records]
        kinds = set(map(type, column))
        if name in _NUMBERS:
            plain = kinds <= {float, int} and all(abs(x) < 1e300 for x in column)
        elif name == "type":
            plain = kinds == {str} and set(column) <= {"put", "call"}
        elif name == "id":
            plain = kinds == {int} or (kinds == {str} and all(i and i == i.strip() for i in column))
        else:  # Another spelling of a field would escape the validation of the extremes.
            plain = name in field_specs() or field_named(str(name)) is None
            plain = (
                plain and len(kinds) == 1 and kinds <= {str, bool, int} and len(set(column)) == 1
            )
        if not plain:
            return None
        if name in (*_NUMBERS, "type", "id"):
            columns[name] = column
    return columns

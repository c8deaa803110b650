"""From a block's rows to requests, validated by column wherever the rows form a chain.

Validating a row costs fifty times what an approximation does. So `parse_record` is shown only the
median, least and greatest numbers of rows that are otherwise alike. If it objects to an end,
bisection finds where it starts to, and the rows beyond are parsed alone, for their own messages.
"""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import date
from itertools import compress
from types import NoneType
from typing import Any

import numpy as np

from gpu_lsmc.analytic.chain import NUMBERS, Chain, fits_columns
from gpu_lsmc.base.arrays import Floats, Mask
from gpu_lsmc.base.errors import PricingError
from gpu_lsmc.base.fields import parse_number
from gpu_lsmc.books.pricer import as_row_error
from gpu_lsmc.books.reading.block import Block
from gpu_lsmc.books.reading.numerals import unplain
from gpu_lsmc.contracts.request import Request
from gpu_lsmc.engines.records import Record, parse_record

SHORTEST_CHAIN = 4

Parsed = tuple[list[int], Request | Chain | PricingError]
Parse = Callable[[Record, Record], Request]
"""As `parse_record`."""


def parse_rows(
    block: Block, rows: list[int], fallback: Record, parse: Parse | None = None
) -> Iterator[Parsed]:
    """The chains among `rows`, and then the other rows one by one, in order."""

    def parsed(record: Record) -> Request | PricingError:
        try:
            return (parse or parse_record)(record, fallback)
        except Exception as error:
            return as_row_error(error)

    alone = set(rows)
    if len(rows) >= SHORTEST_CHAIN:
        # Whether dividends are in doubt turns on the maturity in more than one place.
        paying = "dividends" in block.fields or "dividends" in fallback
        free = [
            name for name in NUMBERS if name in block.fields and not (paying and name == "maturity")
        ]
        numbers = {name: _numbers(block.fields[name]) for name in free}
        for alike in _alike(block, rows, numbers):
            own = {name: c[alike] for name, c in numbers.items() if math.isfinite(c[alike[0]])}
            if found := _chain(own, block.record(alike[0]), parsed):
                inside, chain = found
                chained = list(compress(alike, inside.tolist()))
                alone.difference_update(chained)
                yield chained, chain
    for row in sorted(alone):
        yield [row], parsed(block.record(row))


def _chain(
    numbers: Mapping[str, Floats], record: Record, parsed: Callable[[Record], object]
) -> tuple[Mask, Chain] | None:
    """The rows that would parse with no error and no doubt, if a formula prices them."""
    ordered = {name: np.sort(column) for name, column in numbers.items()}

    def at(rank: int) -> dict[str, float]:
        return {name: values.item(rank) for name, values in ordered.items()}

    def sound(values: Record) -> Request | None:
        request = parsed({**record, **middle, **values})
        if isinstance(request, Request) and fits_columns(request) and not request.doubts():
            return request
        return None

    if (count := min(map(len, ordered.values()), default=0)) < SHORTEST_CHAIN:
        return None
    middle = at(count // 2)
    if not (request := sound({})):
        return None
    inside = np.ones(count, dtype=bool)
    for ranks, within in (
        (range(count // 2, -1, -1), np.greater_equal),
        (range(count // 2, count), np.less_equal),
    ):
        for name in () if sound(at(ranks[-1])) else numbers:
            inside &= within(numbers[name], _farthest(name, ordered[name][ranks].tolist(), sound))
    kept = {name: column[inside] for name, column in numbers.items()}
    return (inside, Chain(request, kept)) if inside.any() else None


def _farthest(name: str, values: list[float], sound: Callable[[Record], object]) -> float:
    """The last of a field's sound values, which come first."""
    if sound({name: values[-1]}):
        return values[-1]
    return values[bisect_left(values, True, key=lambda value: not sound({name: value})) - 1]


def _numbers(cells: Sequence[Any]) -> Floats:
    """What `parse_number` makes of each cell. It is not finite for a cell that is no number."""
    kinds = set(map(type, cells))
    if kinds <= {float, int, NoneType}:
        with suppress(OverflowError):
            return np.array(cells, dtype=float)
    if kinds == {str} and not unplain(cells, ".", settled=True):
        return np.array(list(map(float, cells)))
    texts = {text: _number(text) for text in {cell for cell in cells if type(cell) is str}}
    return np.array([texts[cell] if type(cell) is str else _number(cell) for cell in cells])


def _number(cell: Any) -> float:
    try:
        return math.nan if cell is None else parse_number(cell)
    except (ValueError, ArithmeticError):
        return math.nan


def _alike(block: Block, rows: list[int], numbers: Mapping[str, Floats]) -> list[list[int]]:
    """Groups of rows in which each field holds either numbers or one and the same cell."""
    keys: list[Sequence[Hashable]] = []
    for name, cells in block.fields.items():
        if name not in numbers:
            words = set(map(type, cells)) <= {str, NoneType}
            keys.append(cells if words else list(map(_key, cells)))
        elif not (finite := np.isfinite(numbers[name])).all():
            pairs = zip(finite.tolist(), cells, strict=True)
            keys.append([is_number or _key(cell) for is_number, cell in pairs])
    if not (keys := [column for column in keys if len(set(column)) > 1]):
        return [rows]
    groups, key_of = defaultdict(list), list(zip(*keys, strict=True))
    for row in rows:
        groups[key_of[row]].append(row)
    return list(groups.values())


def _key(cell: Any) -> Hashable:
    """Equal only for cells that every field reads alike, as it would not 1 and True."""
    if isinstance(cell, str | int | float | date):
        kind: type = type(cell)
        return kind, cell, getattr(cell, "tzinfo", None)
    return id(cell)

"""Chains with a call and a put on each line, which become a row for each."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Self

from gpu_lsmc.books.reading.columns import field_named
from gpu_lsmc.books.reading.names import QUOTES, meanings, sided
from gpu_lsmc.books.reading.numerals import rough_number
from gpu_lsmc.books.reading.raw import RawBlock
from gpu_lsmc.books.reading.source import BookError
from gpu_lsmc.books.reading.vendors.symbols import parse_symbol
from gpu_lsmc.books.reading.vendors.values import is_script, side_of
from gpu_lsmc.engines.records import SCRIPTED_TYPES

SIDE = "call_or_put"
"""The title of the column that each row gains."""

_REPEAT = re.compile(r"\.1$|_1$|_[xy]$")
"""What pandas and its like add to a repeated title."""
_OTHER = {"call": "put", "put": "call"}

Place = tuple[str | None, str]
"""A column's side, or None if both share it, and its title there."""


def _has(title: str, roles: Iterable[str]) -> bool:
    return any(meaning.role in roles for meaning in meanings(title))


def _tells_type(title: str, cells: Sequence[Any]) -> bool:
    """Then a convertible's `call_price` and `puts` are not two sides' quotes."""
    if (name := field_named(title)) == "payoff" or (
        name == "script" and any(map(is_script, cells))
    ):
        return True
    return _has(title, ["type"]) and any(
        side_of(cell) or str(cell).strip().lower() in SCRIPTED_TYPES for cell in cells
    )


@dataclass(frozen=True)
class Sides:
    left: str | None
    """The side before the strike; None if the titles name their sides."""
    wanted: tuple[str, ...]

    @classmethod
    def find(cls, raw: RawBlock, above: Sequence[Sequence[Any]], only: Any) -> Self | None:
        """From a book's first rows and the lines `above` them. `only` may choose one side."""
        for title, cells in raw.columns:
            if _tells_type(title, cells):
                return None
        wanted = (side,) if (side := side_of(only)) else ("call", "put")
        if only is not None and not side:
            return None
        titles = [title for title, _ in raw.columns]
        places = cls("call", wanted)._places(raw)
        cells_at = {place: cells for place, (_, cells) in zip(places, raw.columns, strict=True)}
        if _pairs(p for p in places if cells_at.get(("call", p[1])) != cells_at.get(("put", p[1]))):
            return cls(_left_side(raw, above), wanted)
        named = {own for title in titles if (own := sided(title))}
        return cls(None, wanted) if _pairs((s, rest or "quote") for s, rest in named) else None

    def _places(self, raw: RawBlock) -> list[Place]:
        titles = [title for title, _ in raw.columns]
        bare = [_REPEAT.sub("", title) for title in titles]
        strike = next((k for k, title in enumerate(titles) if _has(title, ["strike"])), None)
        places: list[Place] = []
        for k, (title, cells) in enumerate(raw.columns):
            if (own := sided(title)) and (self.left is None or not own[1]):
                places.append((own[0], own[1] or self._content(title, cells)))
            elif self.left and k != strike and bare.count(bare[k]) == 2:
                first = bare.index(bare[k]) == k
                places.append((self.left if first else _OTHER[self.left], bare[k]))
            else:
                places.append((None, title))
        return places

    def _content(self, title: str, cells: Sequence[Any]) -> str:
        """A title for a column that has only its side's name."""
        if any(map(parse_symbol, cells)):
            return "symbol"
        return "quote" if self.left is None and any(map(rough_number, cells)) else title

    def split(self, raw: RawBlock) -> RawBlock:
        """Columns whose titles name a side stay too, as they are."""
        places, count = self._places(raw), len(self.wanted)
        own = {place: cells for place, (_, cells) in zip(places, raw.columns, strict=True)}
        blank = [None] * len(raw)

        def rows(*sides: Sequence[Any]) -> list[Any]:
            each = sides if len(sides) == count else sides * count
            return [cell for cells in zip(*each, strict=True) for cell in cells]

        columns = [(SIDE, list(self.wanted) * len(raw))]
        pairs = zip(places, raw.columns, strict=True)
        columns += [(t, rows(c)) for (side, _), (t, c) in pairs if not (side and self.left)]
        for title in dict.fromkeys(title for side, title in places if side):
            columns.append((title, rows(*(own.get((side, title), blank) for side in self.wanted))))
        positions = [count * position + k for position in raw.positions for k in range(count)]
        return RawBlock(
            positions, columns, raw.unit, rows(raw.numbers), rows(raw.errors), rows(raw.warnings)
        )


def _pairs(places: Iterable[Place]) -> bool:
    """Whether both sides have a price or a volatility."""
    return {side for side, title in places if _has(title, (*QUOTES, "vol"))} >= {"call", "put"}


def _left_side(raw: RawBlock, above: Sequence[Sequence[Any]]) -> str:
    """By the symbols, the labels, the deltas and how prices move with the strike, all agreeing."""
    titles, places = [title for title, _ in raw.columns], Sides("call", ())._places(raw)
    signs = set()
    symbols = (parse_symbol(cell) for _, cells in raw.columns for cell in cells[:1])
    labels = [
        [word for cell in line for word in str(cell).split()] for line in (titles, *above[-1:])
    ]
    for sides in (
        [symbol.type for symbol in symbols if symbol],
        *([side for word in line if len(word) > 1 and (side := side_of(word))] for line in labels),
    ):
        signs |= {sides[0]} if len(set(sides)) == 2 else set()
    deltas = [rough_number(c[0]) for t, c in raw.columns if t.lower() == "delta"]
    if len(deltas) == 2 and deltas[0] and deltas[1] and deltas[0] * deltas[1] < 0:
        signs.add("call" if deltas[0] > 0 else "put")
    strikes = next((cells for title, cells in raw.columns if _has(title, ["strike"])), ())
    votes = 0
    for (side, title), (_, cells) in zip(places, raw.columns, strict=True):
        if side and _has(title, QUOTES):
            pairs = zip(map(rough_number, strikes), map(rough_number, cells), strict=False)
            for (low, before), (high, after) in pairwise((k, x) for k, x in pairs if k and x):
                if rise := (high - low) * (after - before):
                    votes += 1 if (rise < 0) == (side == "call") else -1
    signs |= {"call" if votes > 0 else "put"} if votes else set()
    if len(signs) != 1:
        raise BookError(
            "has calls and puts side by side, and does not show which is which; start each title "
            "with its side, as in call_bid and put_bid"
        )
    return signs.pop()

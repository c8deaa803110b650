"""The columns that only barriers, lookbacks, notes, convertibles and scripts read.

Desks' books have columns of their own under such titles, so each row reads only those that its
contract takes. It carries the rest, with a warning for any that would have changed its price.
"""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from gpu_lsmc.base.fields import parse_flag, quoted
from gpu_lsmc.base.times import period_in_years
from gpu_lsmc.books.reading.columns import Titles, suggests_watching, term_resembled
from gpu_lsmc.books.reading.names import meanings
from gpu_lsmc.books.reading.numerals import rough_number
from gpu_lsmc.books.reading.raw import RawBlock
from gpu_lsmc.books.reading.vendors.claims import Column, each
from gpu_lsmc.books.reading.vendors.values import is_blank, is_script, side_of
from gpu_lsmc.contracts import PAYOFFS, VARIANTS
from gpu_lsmc.contracts.scripted import Scripted
from gpu_lsmc.engines.records import Record, is_empty

_MARKS = {mark: variant for variant, (_, marks) in VARIANTS.items() for mark in marks}
_CONTEXT = ("type", "payoff", "underlying")
_OF_METHOD = "cash_flows"
_NOTHING = ("no", "n", "false", "f", "off", "vanilla")

Taken = frozenset[str]


@dataclass
class Sorted:
    """One column's cells, each read or carried."""

    read: list[Any]
    carried: list[Any]
    warnings: dict[int, str] = field(default_factory=dict)

    @property
    def is_read(self) -> bool:
        return any(cell is not None for cell in self.read)

    @property
    def is_carried(self) -> bool:
        return not self.is_read or any(cell is not None for cell in self.carried)


class Terms:
    """Show it the whole book with `survey`, then have it `sort` each block's columns."""

    def __init__(self, titles: Titles, fallback: Record) -> None:
        self._titles, self._fallback = titles, fallback
        self._claimed = set(titles.named)
        """The fields that make a barrier or a lookback, and that some row is seen to use."""

    def concerns(self, title: str) -> bool:
        titles = self._titles
        if titles.term(title):
            return True
        spoken_for = titles.is_kept(title) or titles.named_role(title) or titles.field(title)
        return not spoken_for and bool(term_resembled(title) or suggests_watching(title))

    def survey(self, raw: RawBlock) -> Iterator[tuple[str, str, list[Any]]]:
        """The title, the field and the cells of what is read, as far as the titles alone tell."""
        if not (own := [(t, name, c) for t, c in raw.columns if (name := self._titles.term(t))]):
            return
        fields: dict[str, Column] = {}
        for title, cells in raw.columns:
            if (name := self._titles.field(title)) in _CONTEXT:
                fields[str(name)] = cells
            elif any(m.role == "type" for m in meanings(title)) and any(each(_is_type, cells)):
                fields.setdefault("type", cells)
        for _, name, cells in own:
            if name in _MARKS and any(
                _is_usable(name, cell, self._is_basket(fields, row))
                for row, cell in enumerate(cells)
            ):
                self._claimed.add(name)
        taken = self.taken(len(raw), fields, [(title, cells) for title, _, cells in own])
        for title, name, cells in own:
            if (found := self.sort(title, cells, fields, taken)).is_read:
                yield title, name, found.read

    def taken(
        self, rows: int, fields: Mapping[str, Column], columns: Sequence[tuple[str, Column]]
    ) -> list[Taken]:
        """The fields of each row's contract; none for a plain one."""
        named = [(self._titles.term(title), cells) for title, cells in columns]
        deciding = [(n, cells) for n, cells in named if n and n in (*_MARKS, "script")]
        known: dict[tuple[str, Taken], Taken] = {}
        found = []
        for row in range(rows):
            basket = self._is_basket(fields, row)
            given = {n: c[row] for n, c in deciding if not _says_none(n, c[row], basket)}
            marks = frozenset(given.keys() & self._claimed & _MARKS.keys())
            key = self._type(fields, row, given.get("script")), marks
            if key not in known:
                known[key] = self._fields_of(*key)
            found.append(known[key])
        return found

    def _type(self, fields: Mapping[str, Column], row: int, script: Any) -> str:
        own, payoff = (fields[n][row] if n in fields else None for n in ("type", "payoff"))
        if not is_empty(own):
            return side_of(own) or _word(own)
        if not is_empty(payoff):
            return "formula"
        if is_script(script):
            return "script"
        if "type" in self._fallback or "payoff" in self._fallback:
            return _word(self._fallback.get("type", "formula"))
        return "script" if script is not None or "script" in self._fallback else "put"

    def _fields_of(self, word: str, marks: Taken) -> Taken:
        if (payoff := PAYOFFS.get(word)) and issubclass(payoff, Scripted):
            return frozenset({*payoff.model_fields, _OF_METHOD})
        for given in (marks, self._fallback.keys()):
            variants = [v for m, v in _MARKS.items() if m in given and word in VARIANTS[v][0]]
            if variants:
                return frozenset({_OF_METHOD}).union(*(own.model_fields for own in variants))
        return frozenset()

    def _is_basket(self, fields: Mapping[str, Column], row: int) -> bool:
        own = fields["underlying"][row] if "underlying" in fields else None
        return _word(self._fallback.get("underlying") if is_empty(own) else own) == "basket"

    def sort(
        self, title: str, cells: Column, fields: Mapping[str, Column], taken: Sequence[Taken]
    ) -> Sorted:
        name = self._titles.term(title)
        found = Sorted([None] * len(cells), list(cells))
        meant = name or term_resembled(title)
        for row, cell in enumerate(cells):
            if is_empty(cell):
                continue
            if name and name in taken[row]:
                if name not in _MARKS or not _says_none(name, cell, self._is_basket(fields, row)):
                    found.read[row], found.carried[row] = _as_field(name, cell), None
                    if name in _MARKS and str(cell).endswith("%"):
                        found.warnings[row] = (
                            f"{name}: is a price, so {quoted(cell)} is not a share of the spot"
                        )
            elif _would_change(title, meant, cell):
                found.warnings[row] = _unread(title, name, cell)
        return found


def _word(cell: Any) -> str:
    return str(cell).strip().lower().replace("-", "_")


def _is_type(cell: Any) -> bool:
    return bool(side_of(cell)) or _word(cell) in PAYOFFS


def _flag(cell: Any) -> bool | None:
    try:
        return parse_flag(cell)
    except ValueError:
        return None


def _says_none(name: str | None, cell: Any, basket: bool = False) -> bool:
    """As a desk marks the rows with no barrier. Only a spread can reach zero."""
    if is_blank(cell) or _word(cell) in (*_NOTHING, "nan"):
        return True
    return rough_number(cell) == 0 and not (basket and name != "lookback")


def _is_usable(name: str, cell: Any, basket: bool) -> bool:
    if name == "lookback":
        return _word(cell) in ("floating", "fixed")
    return (level := rough_number(cell)) is not None and (level > 0 or basket)


def _would_change(title: str, meant: str | None, cell: Any) -> bool:
    if meant == "script":
        return is_script(cell)
    if meant == "coupon_barrier" or not suggests_watching(title) or _says_none(None, cell):
        return False
    if meant == "knock":
        return bool(re.search(r"(?<![a-z])(in|ki|knockin)\b", _word(cell).replace("_", " ")))
    if meant == "lookback" or "lookback" in title.lower():  # A length is that of a history.
        return bool(_flag(cell)) or (rough_number(cell) is None and period_in_years(cell) is None)
    return True


def _unread(title: str, name: str | None, cell: Any) -> str:
    if name == "script":
        remedy = "to price it, give type=script"
    elif "lookback" in (name, term_resembled(title)) or "lookback" in title.lower():
        remedy = "a lookback is a put or call with lookback=floating or fixed"
    else:
        remedy = (
            "a barrier is a number in lower_barrier or upper_barrier, on a put, call or formula, "
            "or in a note's knock_in"
        )
    return (
        f"{title.strip()[:60]}: {quoted(cell)} is not read, and the price takes no account of it; "
        f"{remedy}; to carry the column in silence, give --keep {quoted(title.strip())}"
    )


def _as_field(name: str, cell: Any) -> Any:
    if name == "script" and isinstance(cell, str):
        return cell.replace("_x000D_", "")  # A workbook's spelling of a carriage return.
    if name != "parameters":
        return cell
    with suppress(ValueError, TypeError, RecursionError):
        if isinstance(cell, str) and cell.lstrip().startswith("{"):
            cell = json.loads(cell)
        elif isinstance(cell, list):  # Parquet's maps.
            cell = dict(cell)
    if isinstance(cell, Mapping):  # A column of structs gives each row the others' names too.
        return {key: value for key, value in cell.items() if value is not None} or None
    return cell

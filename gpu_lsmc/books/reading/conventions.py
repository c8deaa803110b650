"""A book's decimal mark and date order: learnt from the cells that show them, never guessed."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, Self

from gpu_lsmc.base.fields import quoted
from gpu_lsmc.books.reading.dates import date_readings
from gpu_lsmc.books.reading.numerals import DECIMAL_MARKS, number_readings, unplain
from gpu_lsmc.books.reading.source import CHOICES, ReadOptions
from gpu_lsmc.engines.records import Kind

_MIXED = ("calendar", "when")
"""Kinds whose items are each a date or a number."""


@dataclass
class _Convention:
    """One of two ways to read a kind of cell."""

    option: str
    readings: Callable[[str], dict[str, str]]
    given: str | None
    usual: str | None = None
    votes: Counter[str] = field(default_factory=Counter)

    @property
    def chosen(self) -> str:
        # On a tie the first choice wins, so that "100,95" among points is not 100.95.
        return self.given or max(CHOICES[self.option], key=lambda choice: self.votes[choice])

    @property
    def settled(self) -> bool:
        """Whether `chosen` also decides the cells that have both readings."""
        return bool(self.given) or len(self.votes) == 1

    def observe(self, text: str, times: int) -> None:
        if len(readings := self.readings(text)) == 1:
            self.votes.update(dict.fromkeys(readings, times))

    def read(self, text: str) -> str:
        readings = self.readings(text)
        flag = "--" + self.option.replace("_", "-")
        if not readings:
            return text  # The field's own parser says what is wrong with it.
        if len(readings) == 1:
            ((needed, value),) = readings.items()
            if needed != (chosen := self.chosen):
                raise ValueError(f"needs {flag} {needed}, but the book is read as {flag} {chosen}")
            return value
        if len(set(readings.values())) == 1:
            return readings[CHOICES[self.option][0]]
        if self.settled:
            return readings[self.chosen]
        if not self.votes and self.usual and readings[self.usual] == text:
            return text
        either = " or ".join(f"{value} ({flag} {name})" for name, value in readings.items())
        raise ValueError(f"could be {either}")


class Conventions:
    """Show it every cell with `observe`, then have it `read` them."""

    def __init__(self, options: ReadOptions, usual_decimal: str | None) -> None:
        cached = lru_cache(maxsize=4096)  # Books repeat their rates and dates.
        numbers = _Convention("decimal", cached(number_readings), options.decimal, usual_decimal)
        dates = _Convention("date_order", cached(date_readings), options.date_order)
        self._by_kind: dict[Kind, _Convention] = {
            "number": numbers,
            "whole": numbers,
            "list": numbers,
            "years": numbers,
            "times": numbers,
            "date": dates,
            "dates": dates,
        }

    def observe(self, kind: Kind, cells: Sequence[Any]) -> None:
        for text, times in Counter(_texts(cells)).items() if kind in _MIXED else ():
            for item in _items(text.strip()):
                self._of_item(kind, item).observe(item, times)
        if (convention := self._by_kind.get(kind)) is None or not (texts := _texts(cells)):
            return
        if convention.option == "decimal":
            for decimal, mark in DECIMAL_MARKS.items():
                others = unplain(texts, mark, settled=False)
                if shown := "".join(texts).count(mark) - "".join(others).count(mark):
                    convention.votes[decimal] += shown
                texts = unplain(others, mark, settled=True)  # 1.036 shows nothing.
        for text, times in Counter(texts).items():
            for item in _items(text.strip()):
                convention.observe(item, times)

    def vote(self, kind: Kind, choices: Iterable[str]) -> None:
        """For what the book shows in some other way."""
        self._by_kind[kind].votes.update(choices)

    def absorb(self, other: Self, kind: Kind) -> None:
        """Count what another has observed."""
        kinds: tuple[Kind, ...] = ("number", "date") if kind in _MIXED else (kind,)
        for own in self._by_kind.keys() & kinds:
            self._by_kind[own].votes += other._by_kind[own].votes

    def _of_item(self, kind: Kind, item: str) -> _Convention:
        if kind in _MIXED:
            kind = "date" if self._by_kind["date"].readings(item) else "number"
        return self._by_kind[kind]

    def _governs(self, kind: Kind) -> bool:
        return kind in self._by_kind or kind in _MIXED

    def changes(self, kind: Kind, cells: Sequence[Any]) -> dict[str, str | None]:
        """What `read` makes of each text that it does not leave alone; None if it refuses it."""
        if not self._governs(kind) or not (texts := _texts(cells)):
            return {}
        found: dict[str, str | None] = {}
        if (convention := self._by_kind.get(kind)) and convention.option == "decimal":
            if (mark := DECIMAL_MARKS[convention.chosen]) != ".":
                found = {text: text.replace(mark, ".") for text in texts}
            texts = unplain(texts, mark, settled=convention.settled)
        for text in set(texts):
            try:
                found[text] = self.read(kind, text, "")
            except ValueError:
                found[text] = None
        return {text: value for text, value in found.items() if value != text}

    def read(self, kind: Kind, cell: Any, place: str) -> Any:
        """The cell as `parse_record` takes it. Raises `ValueError` if it has no single reading."""
        if not self._governs(kind) or not (items := _items(cell)):
            return cell
        values = []
        for item in items:
            try:
                values.append(self._of_item(kind, item).read(item))
            except ValueError as error:
                raise ValueError(f"{quoted(item)} at {place} {error}") from None
        return "|".join(values)


def _texts(cells: Sequence[Any]) -> Sequence[str]:
    kinds = set(map(type, cells))
    if kinds == {str}:
        return cells
    if not any(issubclass(kind, str) for kind in kinds):
        return ()
    return [cell for cell in cells if isinstance(cell, str)]


def _items(cell: Any) -> list[str]:
    """The parts of a cell that a person typed. A JSON list has one spelling everywhere."""
    if not isinstance(cell, str) or cell.startswith("["):
        return []
    return [item.strip() for item in cell.split("|")]

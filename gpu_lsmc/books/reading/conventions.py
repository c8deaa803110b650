"""A book's decimal mark and date order: learnt from the cells that show them, never guessed."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from gpu_lsmc.base.fields import quoted
from gpu_lsmc.books.reading.dates import date_readings
from gpu_lsmc.books.reading.numerals import number_readings
from gpu_lsmc.books.reading.source import CHOICES, ReadOptions
from gpu_lsmc.engines.records import Kind


@dataclass
class _Convention:
    """One of two ways to read a kind of cell."""

    option: str
    readings: Callable[[str], dict[str, str]]
    given: str | None
    usual: str | None = None
    votes: Counter[str] = field(default_factory=Counter)

    def observe(self, text: str) -> None:
        if len(readings := self.readings(text)) == 1:
            self.votes.update(readings.keys())

    def read(self, text: str) -> str:
        readings = self.readings(text)
        flag = "--" + self.option.replace("_", "-")
        if not readings:
            return text  # The field's own parser says what is wrong with it.
        if len(readings) == 1:
            ((needed, value),) = readings.items()
            # On a tie the first choice wins, so that "100,95" among points is not 100.95.
            chosen = self.given or max(CHOICES[self.option], key=lambda c: self.votes[c])
            if needed != chosen:
                raise ValueError(f"needs {flag} {needed}, but the book is read as {flag} {chosen}")
            return value
        if len(set(readings.values())) == 1:
            return readings[CHOICES[self.option][0]]
        if self.given or len(self.votes) == 1:
            return readings[self.given or next(iter(self.votes))]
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
            "date": dates,
            "dates": dates,
        }

    def observe(self, kind: Kind, cell: Any) -> None:
        if convention := self._by_kind.get(kind):
            for item in _items(cell):
                convention.observe(item)

    def read(self, kind: Kind, cell: Any, place: str) -> Any:
        """The cell as `parse_record` takes it. Raises `ValueError` if it has no single reading."""
        convention = self._by_kind.get(kind)
        if convention is None or not (items := _items(cell)):
            return cell
        values = []
        for item in items:
            try:
                values.append(convention.read(item))
            except ValueError as error:
                raise ValueError(f"{quoted(item)} at {place} {error}") from None
        return "|".join(values)


def _items(cell: Any) -> list[str]:
    """The parts of a cell that a person typed. A JSON list has one spelling everywhere."""
    if not isinstance(cell, str) or cell.startswith("["):
        return []
    return [item.strip() for item in cell.split("|")]

"""The unit of each recognised column: the user's, the title's, or the only one that makes sense."""

from collections.abc import Mapping
from datetime import date
from itertools import compress
from statistics import median
from typing import Any, NoReturn

from gpu_lsmc.base.fields import quoted
from gpu_lsmc.base.times import YEARS_IN, day_of
from gpu_lsmc.books.reading.names import QUOTES, UNITS, Rank
from gpu_lsmc.books.reading.source import BookError
from gpu_lsmc.books.reading.vendors.choosing import Choice, Reading, warn

_USUAL_YEARS, _LISTED_YEARS = 2, 10
"""Few listed options are longer than the first, and none than the second."""
_VOLS, _RATES = (2.0, 4.0), (0.2, 1.0)
"""Up to the first, a column is in decimals; from the second, in percent."""
_LEAST_VOL = 0.05
_MOST_YIELD = 30
"""In percent."""


def settle_units(choice: Choice, given: Mapping[str, str], above: Mapping[str, Any]) -> None:
    """`above` has the fields of the title lines. Raises `BookError` where two readings remain."""
    judge = _Judge(choice, {**above, **choice.fallback})
    for reading in sorted(choice.readings, key=lambda each: each.role != "rate"):
        role = "quote" if reading.role in QUOTES else reading.role
        if role in UNITS and (role != "maturity" or reading.unit is None):
            numbers = choice.sample.plain_numbers(reading.title)
            reading.unit = given.get(role) or reading.unit
            if reading.unit is None and numbers:
                reading.unit = getattr(judge, role)(reading, numbers)


def _refuse(reading: Reading, value: float, *units: str) -> NoReturn:
    flags = " or ".join(f"--unit {reading.role}={unit}" for unit in units)
    raise BookError(
        f"{value:g} in the column {quoted(reading.title)} could be in {' or '.join(units)}; give "
        f"{flags}, or --keep {quoted(reading.title)} if it is no {reading.role}"
    )


class _Judge:
    """Each method gives a role's unit, or None for the field's own."""

    def __init__(self, choice: Choice, constants: Mapping[str, Any]) -> None:
        self._choice, self._sample, self._constants = choice, choice.sample, constants

    def _column(self, role: str) -> list[Any]:
        """For each row of the sample: from a column, a symbol, or what the whole book is given."""
        reading = self._choice.first(role)
        if reading and (reading.rank < Rank.LOOSE or role not in self._choice.fallback):
            return self._sample.column(role, reading.title)
        symbols = self._symbols()
        if any(symbols) and role in ("expiry", "strike"):
            return [symbol and getattr(symbol, role) for symbol in symbols]
        return [self._sample.value(role, None, self._constants.get(role))] * len(symbols)

    def _symbols(self) -> list[Any]:
        reading = self._choice.first("symbol")
        return (
            self._sample.column("symbol", reading.title) if reading else [None] * len(self._sample)
        )

    def _is_ours(self, reading: Reading) -> bool:
        return reading.rank == Rank.EXACT and self._choice.is_native

    def maturity(self, reading: Reading, numbers: list[float]) -> str | None:
        if ratio := self._days_in_one(reading):
            for unit in ("days", "months", "years"):
                if 0.6 < ratio / (365 * YEARS_IN[unit]) < 1.6:
                    return None if unit == "years" else unit
        longest, whole = max(numbers), all(x == int(x) for x in numbers)
        choice, ours = self._choice, self._is_ours(reading)
        listed = choice.is_quoted or choice.first("symbol") or (choice.is_chain and not ours)
        usual = _USUAL_YEARS if whole and listed else _LISTED_YEARS
        if longest <= usual or (ours and not whole and not listed):
            return None
        if not ours or (whole and self._is_too_cheap(reading)):
            _refuse(reading, longest, "days", "years")
        warn(
            f"{quoted(reading.title)} is read as years, up to {longest:g}; give --unit "
            "maturity=days, or =years to confirm"
        )
        return None

    def _is_too_cheap(self, reading: Reading) -> bool:
        """Whether the option nearest the money is quoted at next to no volatility, in years."""
        quotes = self._column("quote" if self._choice.first("quote") else "ask")
        lives = self._sample.column("maturity", reading.title)
        rows = filter(
            all, zip(self._column("spot"), self._column("strike"), quotes, lives, strict=True)
        )
        if nearest := min(rows, key=lambda row: abs(row[1] / row[0] - 1), default=None):
            spot, _, quote, years = nearest
            return bool(quote < 0.4 * spot * _LEAST_VOL * abs(years) ** 0.5)
        return False

    def _days_in_one(self, reading: Reading) -> float | None:
        """Of the column's units, by the book's dates."""
        lives, expiries = self._sample.column("maturity", reading.title), self._column("expiry")
        todays = self._column("valuation_date")
        if not any(todays) and (traded := self._choice.first("last_trade")):
            todays = [self._sample.latest_day(traded.title)] * len(lives)
        rows = [row for row in zip(lives, expiries, todays, strict=True) if row[0] and row[1]]
        if ratios := [_days(today, end) / life for life, end, today in rows if today]:
            return float(median(ratios))
        if rows:
            (least, first, _), (most, last, _) = (f(rows, key=lambda r: r[0]) for f in (min, max))
            return _days(first, last) / (most - least) if most > least else None
        return None

    def strike(self, reading: Reading, numbers: list[float]) -> str | None:
        if self._is_ours(reading) and not self._choice.is_quoted:
            return None
        strikes = self._sample.column("strike", reading.title)
        by_symbol = [symbol and symbol.strike for symbol in self._symbols()]
        for others in (by_symbol, self._column("spot"), self._column("forward")):
            if ratios := [k / x for k, x in zip(strikes, others, strict=True) if k and x]:
                return "thousandths" if 200 < median(ratios) < 5000 else None
        return None

    def vol(self, reading: Reading, numbers: list[float]) -> str | None:
        if self._is_ours(reading) or not (numbers := [x for x in numbers if x > 0]):
            return None
        if _VOLS[0] < (middle := median(numbers)) < _VOLS[1]:
            _refuse(reading, middle, "decimal", "percent")
        return "percent" if middle >= _VOLS[1] else None

    def their_vol(self, reading: Reading, numbers: list[float]) -> str | None:
        return "percent" if median([x for x in numbers if x > 0] or [0]) > _VOLS[1] else None

    def rate(self, reading: Reading, numbers: list[float]) -> str | None:
        if self._is_ours(reading) or (largest := max(map(abs, numbers))) <= _RATES[0]:
            return None
        if largest < _RATES[1]:
            _refuse(reading, largest, "decimal", "percent")
        return "percent"

    def dividend_yield(self, reading: Reading, numbers: list[float]) -> str | None:
        rate, largest = self._choice.first("rate"), max(map(abs, numbers))
        if self._is_ours(reading) or not largest:
            return None
        if rate and rate.unit == "percent" and largest <= _MOST_YIELD:
            return (
                "percent"
                if largest > _RATES[0]
                else _refuse(reading, largest, "decimal", "percent")
            )
        if reading.rank == Rank.LOOSE and largest > _RATES[0]:  # As often as not, q is a quantity.
            plausible = min(numbers) >= 0 and largest <= _MOST_YIELD
            if plausible and any(x != int(x) for x in numbers):
                _refuse(reading, largest, "decimal", "percent")
            if plausible:
                warn(
                    f"{quoted(reading.title)} is taken for a quantity; if it is the yield, give "
                    f"--column dividend_yield={quoted(reading.title)}"
                )
            self._choice.readings.remove(reading)
            return None
        return self.rate(reading, numbers)

    def quote(self, reading: Reading, numbers: list[float]) -> str | None:
        """An exchange that settles in the coin quotes in it, and no call is then worth 1."""
        coins = [bool(symbol and symbol.coins) for symbol in self._symbols()]
        columns = (
            self._sample.column("quote", r.title) for r in self._choice.all if r.role in QUOTES
        )
        quotes = [x for cells in columns for x in compress(cells, coins) if x] if any(coins) else []
        return "coins" if quotes and median(quotes) < 1 else None


def _days(start: date, end: date) -> int:
    return (day_of(end) - day_of(start)).days

"""How long each row has to run: a maturity, or an expiry and the day to count it from."""

import math
import re
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from functools import partial
from typing import Any

from gpu_lsmc.base.times import day_of, parse_moment
from gpu_lsmc.books.plain import plain
from gpu_lsmc.books.reading.names import Rank
from gpu_lsmc.books.reading.vendors.claims import Cells, Column, Told, conflict, each
from gpu_lsmc.books.reading.vendors.layout import Layout
from gpu_lsmc.contracts.scripts.schedules import is_dated
from gpu_lsmc.engines.records import PARSERS, field_specs, scripted_fields
from gpu_lsmc.models.curves import SCHEDULES

_FIELDS = ("maturity", "expiry", "valuation_date", "expiry_time")
_ISO_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
_COMMENT = re.compile("#.*")


def maturity_slack(years: float) -> float:
    """In years, between two that agree. Days may be counted otherwise, and years rounded."""
    return 0.007 + 0.03 * years


class Life:
    def __init__(
        self,
        layout: Layout,
        cells: Cells,
        fields: dict[str, Column],
        told: Mapping[str, Sequence[Told]],
    ) -> None:
        self._layout, self._cells, self._fields, self._told = layout, cells, fields, told

    @property
    def is_told_twice(self) -> bool:
        readings = self._layout.readings
        return bool(readings.get("maturity") and (readings.get("expiry") or readings.get("symbol")))

    def settle(self, found: dict[str, Column]) -> None:
        """Moves the columns that tell it from `found` to the fields."""
        if found.keys().isdisjoint(_FIELDS):
            return
        fields, fallback = self._fields, self._layout.fallback
        blank: Column = [None] * self._cells.rows
        columns = [list(found.pop(name, fields.get(name, blank))) for name in _FIELDS]
        lives, ends, todays, closes = columns
        flagged = fallback.get("valuation_date")
        flagged = None if flagged is None else parse_moment(flagged)
        own_today = self._rank_of_today() in (None, Rank.EXACT) and not self.is_told_twice
        for row, dated in enumerate(self.dated()):
            if lives[row] is not None and ends[row] is not None:
                if todays[row] is None and flagged:
                    fallback.used.add("valuation_date")
                by_dates = self._check(row, lives[row], ends[row], todays[row] or flagged)
                (lives if by_dates else ends)[row] = None
            listed = fields.get("exercise_dates", blank)[row] or "exercise_dates" in fallback
            if not (listed or ends[row] or (lives[row] is None and "expiry" in fallback)):
                closes[row] = None
                todays[row] = todays[row] if dated or own_today else None
        fields.update(
            (name, cells)
            for name, cells in zip(_FIELDS, columns, strict=True)
            if cells != blank or name in fields
        )

    def dated(self) -> list[bool]:
        """Which rows have a schedule with calendar dates."""
        fields, fallback = self._fields, self._layout.fallback
        terms = [name for name in scripted_fields() if name in fields or name in fallback]
        schedules = [
            each(partial(_has_dates, name), fields[name])
            if name in fields
            else [_has_dates(name, fallback.get(name))] * self._cells.rows
            for name in (*SCHEDULES, *terms)
        ]
        return list(map(any, zip(*schedules, strict=True)))

    def _rank_of_today(self) -> Rank | None:
        return told[0].rank if (told := self._told.get("valuation_date")) else None

    def _check(self, row: int, years: float, end: date, today: date | None) -> bool:
        """Whether to go by the dates."""
        if today is None:
            return False
        days, life = (day_of(end) - day_of(today)).days, self._told["maturity"][0]
        if abs(days / 365 - years) > maturity_slack(years):
            if self._rank_of_today() != Rank.LOOSE:
                claims = (
                    (life.title, f"{365 * years:.4g} days"),
                    (self._told["expiry"][0].title, f"{days} days"),
                )
                self._cells.fail(row, conflict("maturity", *claims))
            return False
        timed = isinstance(end, datetime) and isinstance(today, datetime)
        in_years = life.rank <= Rank.EXACT and not self._layout.readings["maturity"][0].unit
        whole_days = math.isclose(365 * years, round(365 * years), abs_tol=1e-6)
        is_finer = days == 0 or (
            self._layout.readings["maturity"][0].unit == "days" and not whole_days
        )
        return not in_years and (timed or not years or not is_finer)


def _has_dates(name: str, cell: Any) -> bool:
    if name in ("script", "parameters"):
        return bool(_ISO_DATE.search(_COMMENT.sub("", str(plain(cell)))))
    if cell is None or (kind := field_specs()[name].kind) not in ("schedule", "calendar", "when"):
        return False
    try:
        return is_dated(PARSERS[kind](cell))
    except ValueError:
        return False

"""Years between calendar dates."""

import calendar
from datetime import date, datetime, time, timedelta
from typing import Annotated, Literal

from pydantic import BeforeValidator


def _tidy(value: object) -> object:
    word = str(value).lower().replace(" ", "").replace("actual", "act")
    return "act/365" if word in ("act/365f", "act/365fixed") else word


DayCount = Annotated[Literal["act/365", "act/360", "act/act", "30/360"], BeforeValidator(_tidy)]


def years_between(start: date, end: date, day_count: DayCount) -> float:
    """act/act is ISDA's, and 30/360 the bond basis."""
    if day_count == "act/act":
        return end.year - start.year + _share_of_year(end) - _share_of_year(start)
    if day_count == "30/360":
        first = min(start.day, 30)
        last = min(end.day, 30) if first == 30 else end.day
        return (360 * (end.year - start.year) + 30 * (end.month - start.month) + last - first) / 360
    return (end - start).days / (360 if day_count == "act/360" else 365)


def years_of_clock(start: time, end: time, day_count: DayCount) -> float:
    """Between two times of one day. One that names no zone is in the other's."""
    first = datetime.combine(date(2000, 1, 2), start, start.tzinfo or end.tzinfo)
    last = datetime.combine(date(2000, 1, 2), end, end.tzinfo or start.tzinfo)
    return (last - first) / timedelta(days=360 if day_count.endswith("360") else 365)


def _share_of_year(day: date) -> float:
    return (day - date(day.year, 1, 1)).days / (365 + calendar.isleap(day.year))

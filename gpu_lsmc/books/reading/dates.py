"""Dates as people write them."""

import re
from contextlib import suppress
from datetime import date

_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_TIME = re.compile(
    r"(?:t|,?\s+(?:at\s+|@\s*)?)(?P<hour>\d{1,2}):(?P<rest>\d\d(?::\d\d(?:\.\d+)?)?)"
    r"\s*(?P<half>[ap]m)?\s*(?:(?P<offset>[-+]\d\d:?\d\d)|(?P<zone>[a-z]{1,4}))?$"
)
_ZONES = {
    "z": 0,
    "utc": 0,
    "gmt": 0,
    "cet": 1,
    "cest": 2,
    "est": -5,
    "edt": -4,
    "pst": -8,
    "pdt": -7,
}
"""In hours. Other names are ambiguous, and leave a time with no zone."""
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[,.\s]+")
_ORDINAL = re.compile(r"(?<=\d)(st|nd|rd|th)\b")


def date_readings(text: str) -> dict[str, str]:
    """For each order, "dmy" and "mdy", in which `text` is a date, its ISO form, with any time."""
    if len(text) > 100:
        return {}
    clock = _TIME.search(text := text.lower())
    bare = _ORDINAL.sub("", _WEEKDAY.sub("", text[: clock.start()] if clock else text))
    parts = re.findall("[0-9]+|[a-z]+", bare)
    if len(parts) == 1 and len(bare) == 8 and bare.isdigit():
        parts = [bare[:4], bare[4:6], bare[6:]]
    if len(parts) != 3 or re.search(r"[^0-9a-z\s,./-]", bare):
        return {}
    first, second, third = parts
    day_first, month_first = (third, second, first), (third, first, second)
    if first.isalpha():
        day_first = month_first
    elif len(first) == 4:
        day_first = month_first = (first, second, third)
    elif second.isalpha():
        month_first = day_first
    orders = {"dmy": _iso(*day_first), "mdy": _iso(*month_first)}
    return {order: found + _iso_time(clock) for order, found in orders.items() if found}


def _iso_time(clock: re.Match[str] | None) -> str:
    if clock is None:
        return ""
    hour = int(clock["hour"])
    if clock["half"]:
        hour = hour % 12 + 12 * (clock["half"] == "pm")
    if not hour and not clock["rest"].strip("0:."):
        return ""
    zone = f"{_ZONES[clock['zone']]:+03}:00" if clock["zone"] in _ZONES else clock["offset"] or ""
    return f"T{hour:02}:{clock['rest']}{zone}"


def _iso(year: str, month: str, day: str) -> str | None:
    named = [n for n, name in enumerate(_MONTHS, 1) if len(month) >= 3 and name.startswith(month)]
    if len(year) in (2, 4):
        with suppress(ValueError, OverflowError):
            century = 2000 if len(year) == 2 else 0
            return date(
                century + int(year), named[0] if named else int(month), int(day)
            ).isoformat()
    return None

"""The kinds of field that hold a time: periods, dates, times of day, and schedules."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta
from typing import Annotated

import numpy as np
from pydantic import PlainValidator

from gpu_lsmc.base.fields import as_list, as_rows, parse_number, quoted

YEARS_IN = {"hours": 1 / 8760, "days": 1 / 365, "weeks": 7 / 365, "months": 1 / 12, "years": 1.0}

_PERIOD = re.compile(
    r"(?P<count>[0-9]+\.?[0-9]*|\.[0-9]+) ?"
    r"(?P<unit>[hdwmy]|(hour|hr|day|week|wk|month|mo|year|yr)s?)"
    r"(,? (?P<clock>[0-9]{1,2}:[0-9:.]+))?"
)
_BARE = re.compile(r"(?<=\[) *([0-9]{4}-[0-9]{2}-[0-9]{2}|[0-9.]+[dwmy]) *(?=,)")
_SERIALS = (20_000, 110_000)
"""A spreadsheet's numbers for the years 1954 to 2200."""
_SERIAL_ZERO = datetime(1899, 12, 30)


def period_in_years(value: object) -> float | None:
    """Of `30d`, `3 months` or a timedelta; None for anything else. A year has 365 days."""
    if isinstance(value, np.timedelta64):
        if np.isnat(value) or (unit := np.datetime_data(value.dtype)[0]) == "generic":
            return None
        year = np.timedelta64(1, "Y") if unit in "YM" else np.timedelta64(365, "D")
        return float(value / year)
    if isinstance(value, timedelta):
        return value / timedelta(days=365)
    if isinstance(value, str) and (period := _PERIOD.fullmatch(value[:100].strip().lower())):
        (each,) = (years for unit, years in YEARS_IN.items() if unit[0] == period["unit"][0])
        clock = enumerate((period["clock"] or "0").split(":"))
        hours = sum(float(part) / 60**place for place, part in clock)
        return float(period["count"]) * each + hours * YEARS_IN["hours"]
    return None


def parse_years(value: object) -> float:
    return parse_number(value if (years := period_in_years(value)) is None else years)


def parse_times(value: object) -> tuple[float, ...]:
    return tuple(parse_years(item) for item in as_list(value) or [value])


def numbered_date(number: float) -> datetime | None:
    """The moment that 20270319, a spreadsheet's 46465.5 or a Unix time stands for."""
    if _SERIALS[0] <= number < _SERIALS[1]:
        return _SERIAL_ZERO + timedelta(seconds=round(86400 * number))
    if 19e6 < number < 23e6 and number == int(number):
        with suppress(ValueError):
            return datetime.fromisoformat(str(int(number)))
    for per_second in (1, 1e3, 1e6, 1e9):
        if 5e8 < number / per_second < 5e9:
            return datetime.fromtimestamp(number / per_second, UTC)
    return None


def parse_moment(value: object) -> date:
    """A `datetime` if there is a time of day. Files write midnight for none."""
    moment = None
    with suppress(ValueError):
        moment = numbered_date(parse_number(value))
    try:
        moment = moment or datetime.fromisoformat(str(value).strip())
    except ValueError:
        raise ValueError(f"{quoted(value)} is not a date such as 2027-03-19") from None
    return moment.date() if moment.time() == time() else moment


def day_of(moment: date) -> date:
    return moment.date() if isinstance(moment, datetime) else moment


def parse_time_of_day(value: object) -> time:
    with suppress(ValueError):
        if ":" in (text := str(value).strip()):
            return time.fromisoformat("0" * (text.index(":") == 1) + text)
    raise ValueError(f"{quoted(value)} is not a time of day such as 16:00")


def parse_when(value: object) -> float | date:
    with suppress(ValueError):
        years = parse_years(value)
        return day.date() if (day := numbered_date(years)) else years
    try:
        return day_of(parse_moment(value))
    except ValueError:
        raise ValueError(
            f"{quoted(value)} is neither years nor a date such as 2027-03-19"
        ) from None


def parse_schedule(value: object) -> tuple[tuple[float | date, ...], ...]:
    """Rows that each start with a time in years, or with a date."""
    if isinstance(value, str):  # People leave out JSON's quotes.
        value = _BARE.sub(r'"\1"', value)
    return tuple((parse_when(row[0]), *map(parse_number, row[1:])) for row in as_rows(value))


def parse_calendar(value: object) -> int | tuple[float | date, ...]:
    """A count of equally spaced dates, or a list of times and dates."""
    if isinstance(value, str) and value.lstrip().startswith("["):  # With or without quotes.
        value = [item.strip(" \t\r\n\"'") for item in value.strip().strip("[]").split(",")]
    if (items := as_list(value)) is not None:
        return tuple(map(parse_when, items))
    if isinstance(when := parse_when(value), date) or period_in_years(value) is not None:
        return (when,)
    if when != int(when):
        raise ValueError(f"{quoted(value)} is neither a count nor a list such as [0.5, 1]")
    return int(when)


Years = Annotated[float, PlainValidator(parse_years)]
Times = Annotated[tuple[float, ...], PlainValidator(parse_times)]
When = Annotated[float | date, PlainValidator(parse_when)]
Calendar = Annotated[int | tuple[float | date, ...], PlainValidator(parse_calendar)]
Moment = Annotated[date, PlainValidator(parse_moment)]
TimeOfDay = Annotated[time, PlainValidator(parse_time_of_day)]
Schedule = Annotated[tuple[tuple[float, ...], ...], PlainValidator(parse_schedule)]
"""A `Request` turns any dates in it into years."""

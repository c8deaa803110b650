"""When the holder may exercise."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from datetime import date, datetime, time
from itertools import pairwise

import numpy as np
from pydantic import Field

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.base.errors import InputError, unusable
from gpu_lsmc.base.fields import Dates, Value, Whole
from gpu_lsmc.base.limits import MAX_DATES, MAX_MATURITY
from gpu_lsmc.base.times import Moment, TimeOfDay, Times, Years, day_of
from gpu_lsmc.contracts.day_counts import DayCount, years_between, years_of_clock
from gpu_lsmc.parts.timeline import SAME_TIME


class Exercise(Value):
    maturity: Years | None = Field(
        default=None, description="Years from today to expiry, or a period such as 30d or 3m."
    )
    valuation_date: Moment | None = Field(
        default=None, description="Today's date, for any other dates; it may have a time of day."
    )
    expiry: Moment | None = Field(
        default=None, description="The last date, instead of maturity; it may have a time of day."
    )
    expiry_time: TimeOfDay | None = Field(
        default=None, description="The time of day of an expiry that has none, such as 16:00."
    )
    day_count: DayCount = Field(
        default="act/365", description="From dates to years: act/365, act/360, act/act or 30/360."
    )

    def _check(self) -> None:
        self._require("maturity", lambda t: 0 <= t <= MAX_MATURITY, f"0 to {MAX_MATURITY:g} years")
        if self.expiry is not None:
            self._require_one("maturity", "expiry")
        if self.expiry_time is not None and not self.uses_calendar:
            raise unusable("expiry_time", "has no meaning without expiry or exercise_dates")
        if self.expiry_time not in (None, self._close):
            raise unusable("expiry_time", f"differs from the expiry's own, {self._close}")
        self.horizon  # noqa: B018 (raises if nothing gives it)

    @property
    def uses_calendar(self) -> bool:
        return self.expiry is not None

    @property
    def _close(self) -> time | None:
        return self.expiry.timetz() if isinstance(self.expiry, datetime) else self.expiry_time

    def years_to(self, day: date, at: time | None = None) -> float:
        """To a time of that day, by default the expiry's. Times count only if today has one, and
        the expiry too."""
        if (today := self.valuation_date) is None:
            raise InputError("valuation_date: is required with an expiry or any other date")
        years = years_between(day_of(today), day_of(day), self.day_count)
        if isinstance(today, datetime) and (close := self._close) is not None:
            years += years_of_clock(today.timetz(), close if at is None else at, self.day_count)
        return years

    def _years_to_last(self, field: str, day: date) -> float:
        years, today = self.years_to(day), self.valuation_date or day
        timed = isinstance(today, datetime), self._close is not None
        if years < 0 or (not all(timed) and day_of(day) < day_of(today)):
            raise InputError(f"{field}: {day} is before the valuation date, {today}")
        if day_of(day) == day_of(today) and any(timed) and not all(timed):
            missing = "expiry_time, such as 16:00" if timed[0] else "valuation_date a time of day"
            raise InputError(f"{field}: is today, so the hours count; give {missing}")
        if years > MAX_MATURITY:
            raise InputError(f"{field}: must be within {MAX_MATURITY:g} years, not {day}")
        return years

    @property
    def horizon(self) -> float:
        """Years from today to the last chance to exercise."""
        if self.expiry is not None:
            return self._years_to_last("expiry", self.expiry)
        if self.maturity is None:
            raise InputError("maturity: is required")
        return self.maturity

    @property
    def today(self) -> bool:
        """Whether the holder may exercise today."""
        return self.horizon == 0

    @abstractmethod
    def times(self, continuous_dates: int, breaks: Sequence[float] = ()) -> Floats:
        """The exercise times after today. Continuous exercise is cut into about so many dates,
        such that every second one from the last includes each of `breaks`."""


class European(Exercise):
    """Exercise at maturity only."""

    def times(self, continuous_dates: int, breaks: Sequence[float] = ()) -> Floats:
        return np.array([self.horizon])


class EarlyExercise(Exercise):
    lockout: Years = Field(default=0.0, description="Years before which there is no exercise.")

    def _check(self) -> None:
        super()._check()
        latest = self.horizon * (1 + SAME_TIME)
        self._require("lockout", lambda t: 0 <= t <= latest, f"0 to the maturity ({latest:g})")


class American(EarlyExercise):
    """Exercise at any time, today included."""

    @property
    def today(self) -> bool:
        return self.lockout == 0

    def times(self, continuous_dates: int, breaks: Sequence[float] = ()) -> Floats:
        end = self.horizon
        if self.lockout >= end * (1 - SAME_TIME):
            return np.array([end])
        inner = sorted({each for each in breaks if each > self.lockout + SAME_TIME * end})
        times = [np.array([self.lockout] if self.lockout else [])]
        for start, stop in pairwise([self.lockout, *inner, end]):
            count = continuous_dates * (stop - start) / (end - self.lockout)
            count = 2 * math.ceil(count / 2) if inner else continuous_dates
            times.append(np.linspace(start, stop, count + 1)[1:])
        return np.concatenate(times)


class Bermudan(EarlyExercise):
    """Exercise on set dates after today."""

    dates: Whole | None = Field(
        default=None, description="Number of equally spaced exercise dates, the last at maturity."
    )
    exercise_times: Times | None = Field(
        default=None, description="Increasing exercise times in years, instead of dates."
    )
    exercise_dates: Dates | None = Field(
        default=None, description="Increasing calendar dates, instead of dates; past ones lapse."
    )

    @property
    def schedule_field(self) -> str:
        """The field that gives the dates."""
        fields = ("dates", "exercise_times", "exercise_dates")
        given = [name for name in fields if getattr(self, name) is not None]
        if not given:
            raise InputError("dates: a Bermudan needs dates, exercise_times or exercise_dates")
        if len(given) > 1:
            raise unusable(given[0], f"give either {given[0]} or {given[1]}", *given[1:])
        return given[0]

    def _check(self) -> None:
        field = self.schedule_field
        self._require("dates", lambda n: 1 <= n <= MAX_DATES, f"1 to {MAX_DATES}")
        self._require(
            "exercise_times",
            lambda t: 0 < t <= MAX_MATURITY,
            f"after today and within {MAX_MATURITY:g} years",
        )
        if field != "dates":
            listed = getattr(self, field)
            if len(listed) > MAX_DATES:
                raise InputError(f"{field}: at most {MAX_DATES} fit, not {len(listed)}")
            if any(later <= earlier for earlier, later in pairwise(listed)):
                raise InputError(f"{field}: must increase")
            end = "maturity" if self.expiry is None else "expiry"
            if getattr(self, end) is not None and abs(self.horizon - super().horizon) > 1e-9:
                reason = f"the last ({listed[-1]}) must equal {end} ({getattr(self, end)})"
                raise unusable(field, reason, end)
        super()._check()

    @property
    def uses_calendar(self) -> bool:
        return self.exercise_dates is not None or super().uses_calendar

    @property
    def horizon(self) -> float:
        if self.exercise_dates:
            return self._years_to_last("exercise_dates", self.exercise_dates[-1])
        return self.exercise_times[-1] if self.exercise_times else super().horizon

    def times(self, continuous_dates: int, breaks: Sequence[float] = ()) -> Floats:
        if self.dates is not None:
            times = self.horizon * (np.arange(1, self.dates + 1) / self.dates)
        elif self.exercise_dates is not None:
            times = np.unique([self.years_to(day) for day in self.exercise_dates])
            times = times[(times > 0) | (times == times[-1])]
        else:
            times = np.array(self.exercise_times)
        allowed: Floats = times[times >= self.lockout - 2 * SAME_TIME * self.horizon]
        return allowed

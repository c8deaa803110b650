"""From counts, times and calendar dates to years from today."""

from datetime import date
from typing import NamedTuple

import numpy as np

from gpu_lsmc.base.arrays import Floats, Mask
from gpu_lsmc.base.errors import InputError
from gpu_lsmc.base.limits import MAX_DATES
from gpu_lsmc.contracts.exercise import Exercise
from gpu_lsmc.contracts.scripts.lexicon import Given
from gpu_lsmc.parts.timeline import SAME_TIME


class Dates(NamedTuple):
    years: Floats
    ahead: Mask
    """Whether each is still to come."""

    @property
    def coming(self) -> tuple[float, ...]:
        return tuple(self.years[self.ahead].tolist())


def is_dated(*schedules: object) -> bool:
    """Whether any of these values, lists or lists of rows holds a calendar date."""
    return any(isinstance(s, date) or (isinstance(s, tuple) and is_dated(*s)) for s in schedules)


def dates_of(name: str, given: Given, exercise: Exercise) -> Dates:
    """A count is of equally spaced dates, the last at maturity. A time before 0 has lapsed, and so
    has a calendar date up to today, unless today is the last."""
    horizon = exercise.horizon
    if not isinstance(given, tuple):
        if not (1 <= given <= MAX_DATES and given == int(given)):
            raise InputError(f"{name}: must be 1 to {MAX_DATES:,} whole dates, not {given:g}")
        years = np.unique(horizon * (np.arange(1, given + 1) / given))
        return Dates(years, years >= 0)
    if len(given) > MAX_DATES:
        raise InputError(f"{name}: at most {MAX_DATES:,} dates fit, not {len(given):,}")
    if is_dated(given) and exercise.valuation_date is None:
        raise InputError(f"{name}: has dates, so valuation_date is required")
    years = np.array([exercise.years_to(x) if isinstance(x, date) else x for x in given], float)
    slack = SAME_TIME * horizon
    if len(early := np.flatnonzero(np.diff(years) <= 4 * slack)):
        before, after = given[early[0] : early[0] + 2]
        raise InputError(f"{name}: must increase, but {after} follows {before}")
    if len(years) and years[-1] > horizon + slack:
        raise InputError(f"{name}: {given[-1]} is after the maturity")
    today = np.array([isinstance(x, date) for x in given], bool) & (years == 0) & (horizon > 0)
    return Dates(np.where(years > horizon - slack, horizon, years), (years >= 0) & ~today)

"""When the holder may exercise."""

from abc import abstractmethod
from itertools import pairwise

import numpy as np
from pydantic import Field

from gpu_lsmc.arrays import Floats
from gpu_lsmc.errors import InputError, unusable
from gpu_lsmc.fields import Number, Numbers, Value, Whole
from gpu_lsmc.limits import MAX_DATES, MAX_MATURITY


class Exercise(Value):
    maturity: Number | None = Field(default=None, description="Years from today to expiry.")

    def _check(self) -> None:
        self._require("maturity", lambda t: 0 <= t <= MAX_MATURITY, f"0 to {MAX_MATURITY:g} years")
        self.horizon  # noqa: B018 (raises if nothing gives it)

    @property
    def horizon(self) -> float:
        """Years from today to the last chance to exercise."""
        if self.maturity is None:
            raise InputError("maturity: is required")
        return self.maturity

    @property
    def today(self) -> bool:
        """Whether the holder may exercise today."""
        return self.horizon == 0

    @abstractmethod
    def times(self, continuous_dates: int) -> Floats:
        """The exercise times after today, with continuous exercise cut into so many dates."""


class European(Exercise):
    """Exercise at maturity only."""

    def times(self, continuous_dates: int) -> Floats:
        return np.array([self.horizon])


class American(Exercise):
    """Exercise at any time, today included."""

    @property
    def today(self) -> bool:
        return True

    def times(self, continuous_dates: int) -> Floats:
        return _equally_spaced(self.horizon, continuous_dates)


class Bermudan(Exercise):
    """Exercise on set dates after today."""

    dates: Whole | None = Field(
        default=None, description="Number of equally spaced exercise dates, the last at maturity."
    )
    exercise_times: Numbers | None = Field(
        default=None, description="Increasing exercise times in years, instead of dates."
    )

    def _check(self) -> None:
        if self.dates is not None and self.exercise_times is not None:
            raise unusable("dates", "give either dates or exercise_times", "exercise_times")
        if self.dates is None and self.exercise_times is None:
            raise InputError("dates: a Bermudan needs dates or exercise_times")
        self._require("dates", lambda n: 1 <= n <= MAX_DATES, f"1 to {MAX_DATES}")
        self._require(
            "exercise_times",
            lambda t: 0 < t <= MAX_MATURITY,
            f"after today and within {MAX_MATURITY:g} years",
        )
        if times := self.exercise_times:
            if len(times) > MAX_DATES:
                raise InputError(f"exercise_times: at most {MAX_DATES} fit, not {len(times)}")
            if any(later <= earlier for earlier, later in pairwise(times)):
                raise InputError("exercise_times: must increase")
            if self.maturity is not None and abs(times[-1] - self.maturity) > 1e-9:
                raise unusable(
                    "exercise_times",
                    f"the last ({times[-1]:g}) must equal maturity ({self.maturity:g})",
                    "maturity",
                )
        super()._check()

    @property
    def horizon(self) -> float:
        return self.exercise_times[-1] if self.exercise_times else super().horizon

    def times(self, continuous_dates: int) -> Floats:
        if self.dates is None:
            return np.array(self.exercise_times)
        return _equally_spaced(self.horizon, self.dates)


def _equally_spaced(horizon: float, count: int) -> Floats:
    return horizon * (np.arange(1, count + 1) / count)

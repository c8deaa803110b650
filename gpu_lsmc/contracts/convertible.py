"""Convertible bonds, with the issuer's call, the holder's puts, and default."""

import calendar
import math
from datetime import date

import numpy as np
from pydantic import Field

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.base.errors import InputError, unusable
from gpu_lsmc.base.fields import Number, Whole
from gpu_lsmc.base.limits import MAX_DATES
from gpu_lsmc.base.times import Calendar, Schedule, When, day_of
from gpu_lsmc.contracts.bonds import Bond
from gpu_lsmc.contracts.exercise import Exercise
from gpu_lsmc.contracts.scripted import Defaultable, Source
from gpu_lsmc.contracts.scripts.lexicon import Given
from gpu_lsmc.contracts.scripts.schedules import Dates, dates_of
from gpu_lsmc.models.equity import EquityModel
from gpu_lsmc.parts.timeline import SAME_TIME

_SCRIPT = """
on coupons { pay coupon }
on decisions { holder may { pay conversion_ratio * S; end converted } }
on puts { holder may { pay put_prices; end put } }
on calls { if S >= call_trigger { issuer may { pay call_prices; end called } } }
on maturity { pay face }
"""
_DEFAULT = "on default { pay recovered }"


class Convertible(Bond, Defaultable):
    conversion_ratio: Number = Field(description="The shares that a convertible becomes.")
    coupons_per_year: Whole = Field(default=2, description="They are counted back from maturity.")
    coupon_dates: Calendar | None = Field(
        default=None, description="Instead of coupons_per_year: a list, from the last one paid."
    )
    decisions_per_year: Whole = Field(default=52, description="How often to convert, or call.")
    decision_dates: Calendar | None = Field(
        default=None, description="Instead of decisions_per_year: a count, or a list."
    )
    call_price: Number | None = Field(default=None, description="The issuer's, before accrued.")
    call_from: When = Field(default=0.0, description="The time or the date of the first call.")
    call_trigger: Number = Field(default=0.0, description="The share price from which it may call.")
    puts: Schedule | None = Field(
        default=None,
        description="[time or date, price] pairs, at which the holder may sell it back.",
    )
    recovery: Number | None = Field(default=None, description="The share of face paid at default.")

    @property
    def continuous(self) -> bool:
        return False

    def _check(self) -> None:
        for name in ("conversion_ratio", "call_trigger"):
            self._require(name, lambda x: x >= 0, "zero or more")
        self._require("call_price", lambda cash: cash > 0, "positive")
        self._require("recovery", lambda share: 0 <= share <= 1, "0 to 1, such as 0.4 or 40%")
        for name in ("coupon", "decision"):
            self._require(f"{name}s_per_year", lambda n: 1 <= n <= 10_000, "1 to 10,000")
            if self._given(f"{name}_dates") and self._given(f"{name}s_per_year"):
                raise unusable(
                    f"{name}s_per_year", f"give either it or {name}_dates", f"{name}_dates"
                )
        for name in ("call_from", "call_trigger"):
            if self._given(name) and self.call_price is None:
                raise unusable(name, "has no meaning without call_price")
        if any(len(row) != 2 or row[1] <= 0 for row in self.puts or ()):
            raise InputError("puts: must be a list of [time, price] pairs, with positive prices")
        super()._check()
        if self.hazard_rate and self.recovery is None:
            raise InputError("recovery: is required with hazard_rate")

    def _given(self, name: str) -> bool:
        return bool(getattr(self, name) != Convertible.model_fields[name].default)

    def source(self, model: EquityModel, exercise: Exercise) -> Source:
        if model.assets > 1:
            raise InputError(f"spot: a convertible has one share price, not {model.assets}")
        coupons, decisions = self._coupons(exercise), self._decisions(exercise)
        slack = SAME_TIME * exercise.horizon
        first = dates_of("call_from", (self.call_from,), exercise).years[0]
        calls = decisions[:-1][(decisions[:-1] >= first - slack) & (self.call_price is not None)]
        puts = dates_of("puts", tuple(row[0] for row in self.puts or ()), exercise)
        put_prices = np.array([row[1] for row in self.puts or ()])[puts.ahead]

        def accrued(times: Floats) -> Floats:
            starts = coupons.years if coupons.years[0] <= 0 else np.append(0, coupons.years)
            periods = np.interp(times + slack, starts, np.arange(len(starts)))
            return np.asarray(self.coupon * (periods % 1))

        lists = {
            "decisions": decisions,
            "calls": calls,
            "call_prices": (self.call_price or 0) + accrued(calls),
            "puts": puts.years[puts.ahead],
            "put_prices": put_prices + accrued(puts.years[puts.ahead]),
        }
        given: dict[str, Given] = {name: tuple(own.tolist()) for name, own in lists.items()}
        given |= {
            n: getattr(self, n) for n in ("face", "coupon", "conversion_ratio", "call_trigger")
        }
        given["coupons"] = tuple(time for time in coupons.coming if time > slack)
        given["recovered"] = (self.recovery or 0) * self.face
        return _DEFAULT * bool(self.hazard_rate) + _SCRIPT, given

    def _coupons(self, exercise: Exercise) -> Dates:
        """From the last that was paid. Back from a calendar date, periods are whole months."""
        given, each = self.coupon_dates, self.coupons_per_year
        if given is None:
            back = range(math.ceil(exercise.horizon * each) + 1, -1, -1)
            given = tuple(exercise.horizon - k / each for k in back)
            if exercise.expiry and 12 % each == 0:
                given = tuple(_months_before(day_of(exercise.expiry), 12 // each * k) for k in back)
        dates = dates_of(
            "coupon_dates" if self.coupon_dates else "coupons_per_year", given, exercise
        )
        if dates.years[-1] != exercise.horizon:
            raise InputError("coupon_dates: the last must be at the maturity")
        return dates

    def _decisions(self, exercise: Exercise) -> Floats:
        """The last is at the maturity."""
        end = exercise.horizon
        if self.decision_dates is not None:
            times = np.array(dates_of("decision_dates", self.decision_dates, exercise).coming)
        elif (count := math.ceil(end * self.decisions_per_year)) > MAX_DATES:
            raise InputError(f"decisions_per_year: at most {MAX_DATES:,} dates fit, not {count:,}")
        else:
            times = np.arange(1, count + 1) / self.decisions_per_year
        return np.append(times[times < end * (1 - 10 * SAME_TIME)], end)


def _months_before(day: date, months: int) -> date:
    year, month = divmod(12 * day.year + day.month - 1 - months, 12)
    return date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))

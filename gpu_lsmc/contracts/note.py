"""Notes on the worst of some assets: autocallable or the issuer's to call, with a knock-in."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from gpu_lsmc.base.errors import InputError, unusable
from gpu_lsmc.base.fields import Flag, Number, Numbers, Whole, Word
from gpu_lsmc.base.times import Calendar
from gpu_lsmc.contracts.averaging import equity
from gpu_lsmc.contracts.bonds import Bond
from gpu_lsmc.contracts.exercise import Exercise
from gpu_lsmc.contracts.scripted import Source, Struck
from gpu_lsmc.contracts.scripts.lexicon import Given
from gpu_lsmc.contracts.scripts.schedules import dates_of
from gpu_lsmc.contracts.watching import Monitored
from gpu_lsmc.models.equity import EquityModel
from gpu_lsmc.models.model import Model

_COUPONS = {
    False: "on observations { if W >= coupon_barrier { pay coupon } }",
    True: """on observations {
        if W >= coupon_barrier { pay coupon * (1 + missed); missed = 0 }
        else { missed = missed + 1 }
    }""",
}
_CALLS = {
    "auto": "on calls { if W >= levels { pay face; end autocalled } }",
    "issuer": "on calls { issuer may { pay face; end called } }",
    "none": "",
}
_AT_RISK = "on maturity {{ if {} {{ pay face * min(1, W / put_strike); end knocked_in }} }}"


class Note(Bond, Struck, Monitored):
    """Its levels are shares of the initial prices, which the worst asset meets."""

    observations: Calendar = Field(description="A note's coupon dates: a count, or a list.")
    coupon_barrier: Number = Field(
        default=0.0, description="The level from which a coupon is paid."
    )
    coupon_memory: Flag = Field(
        default=False, description="A coupon brings those missed before it."
    )
    missed_coupons: Whole = Field(default=0, description="How many are owed already.")
    redemption: Annotated[Literal["auto", "issuer", "none"], Word] | None = Field(
        default=None, description="How a note may end early: auto, issuer or none."
    )
    first_call: Whole = Field(default=1, description="The first observation at which it may.")
    autocall_levels: Numbers | None = Field(
        default=None, description="The level that ends it: one, or one for each observation."
    )
    knock_in: Number | None = Field(default=None, description="Below this, the face is at risk.")
    put_strike: Number = Field(default=1.0, description="The level below which it is then cut.")
    barrier_hit: Flag = False

    @property
    def _calls(self) -> str:
        return self.redemption or ("auto" if self.autocall_levels else "none")

    @property
    def continuous(self) -> bool:
        return self.knock_in is not None and self.monitoring_dates is None

    def _check(self) -> None:
        share = "a share of the initial price, such as 0.7 or 70%"
        for name in ("coupon_barrier", "autocall_levels", "knock_in"):
            self._require(name, lambda level: 0 <= level < 20, share)
        self._require("put_strike", lambda level: 0 < level < 20, share)
        self._require("first_call", lambda n: n >= 1, "1 or more")
        self._require("missed_coupons", lambda n: 0 <= n <= 10**6, "0 to 1,000,000")
        if self._calls == "auto" and not self.autocall_levels:
            raise InputError("autocall_levels: are required with redemption=auto")
        for name, used, user in (
            ("autocall_levels", self._calls == "auto", "redemption=auto"),
            ("first_call", self._calls != "none", "redemption"),
            ("missed_coupons", self.coupon_memory, "coupon_memory"),
            *((name, self.knock_in is not None, "knock_in") for name in _OF_KNOCK_IN),
        ):
            if not used and getattr(self, name) != Note.model_fields[name].default:
                raise unusable(name, f"has no meaning without {user}")
        super()._check()

    def doubts(self, model: Model) -> tuple[str, ...]:
        spots = equity(model).each("spot")
        worst = np.min(spots / (self.initial_prices or spots))
        breached = (
            f"knock_in: the worst asset is already below it ({worst:.4g}); only monitoring_dates "
            "count; give barrier_hit if one of them saw it so"
        )
        unseen = self.monitoring_dates not in (None, 1) and not self.barrier_hit
        return (*super().doubts(model), *[breached] * bool(unseen and worst < (self.knock_in or 0)))

    def source(self, model: EquityModel, exercise: Exercise) -> Source:
        assets = range(model.assets)
        shares = ", ".join(f"S[{asset}] / initial_{asset}" for asset in assets)
        lines = [f"initial_{asset} = S[{asset}]" for asset in assets]
        lines.append(f"let W = min({shares})" if model.assets > 1 else f"let W = {shares}")
        at_the_end = self.monitoring_dates == 1  # Then there is nothing to remember.
        if self.knock_in is not None and not at_the_end:
            watch = "on monitoring_dates { hit = hit or W < knock_in }"
            lines.append("when W < knock_in { hit = 1 }" if self.continuous else watch)
        lines += [_COUPONS[self.coupon_memory], _CALLS[self._calls]]
        lines += [_AT_RISK.format("hit or W < knock_in" if at_the_end else "hit")] * (
            self.knock_in is not None
        ) + ["on maturity { pay face }"]
        given: dict[str, Given] = {n: getattr(self, n) or 0.0 for n in _NUMBERS}
        given |= {"hit": float(self.barrier_hit), "missed": float(self.missed_coupons)}
        return "\n".join(lines), given | self._schedules(exercise) | self.monitoring(exercise)

    def _schedules(self, exercise: Exercise) -> dict[str, Given]:
        """Observations are numbered from the first, those that have lapsed included."""
        dates = dates_of("observations", self.observations, exercise)
        count = len(dates.years)
        if dates.years[-1] != exercise.horizon:
            raise InputError("observations: the last must be at the maturity")
        if self.first_call > count:
            raise InputError(
                f"first_call: must be 1 to the {count} observations, not {self.first_call}"
            )
        levels = self.autocall_levels or (0.0,)
        if len(levels) not in (1, count - 1, count):
            raise InputError(f"autocall_levels: has {len(levels)} entries for {count} observations")
        calls = [k for k in range(self.first_call - 1, count - 1) if dates.ahead[k]]
        return {
            "observations": dates.coming,
            "calls": tuple(dates.years[calls].tolist()),
            "levels": tuple(levels[k % len(levels)] for k in calls),
        }


_OF_KNOCK_IN = ("put_strike", "monitoring_dates", "barrier_hit")
_NUMBERS = ("face", "coupon", "coupon_barrier", "knock_in", "put_strike")

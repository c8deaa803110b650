"""What an option has beyond flat numbers: dates, dividends and curves, cut into time steps."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self, cast

import numpy as np
from numpy.typing import NDArray

from gpu_lsmc.analytic.chain import Chain
from gpu_lsmc.analytic.vanillas import Vanillas
from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.contracts.exercise import American, Exercise
from gpu_lsmc.contracts.request import Request
from gpu_lsmc.models import curves
from gpu_lsmc.models.gbm import GBM
from gpu_lsmc.parts.timeline import SAME_TIME


class Timetable(NamedTuple):
    """Steps back from maturity, and then one that changes nothing. The kernel reads this order."""

    time: Floats
    """That the step arrives at."""
    interest: Floats
    """Up to then, beyond what the flat rate earns."""
    variance: Floats
    variance_by_vol: Floats
    variance_by_square: Floats
    """The step's variance, as a polynomial in the flat vol."""
    ratio: Floats
    """Of the step's length to the last one's; 0 after an event."""
    cash: Floats
    """The dividend just after `time`."""
    throughout: Floats
    """1 if the holder may exercise at any time in the step."""
    once: Floats
    """1 if the holder may exercise at `time`, where that makes a kink."""


class Terms:
    """A curve is told as the flat number that gives the same European, and what it adds to that.
    So moving the flat number shifts the curve in parallel."""

    def __init__(self, exercise: Exercise, model: GBM) -> None:
        self._model, self.maturity = model, (end := exercise.horizon)
        self.escrowed = model.dividend_model == "escrowed"
        self.opens = exercise.lockout if isinstance(exercise, American) else np.inf
        """The time from which exercise is continuous."""
        self.dates = np.zeros(0) if isinstance(exercise, American) else exercise.times(1)
        self.paid_at = model.drops(end) if end else np.zeros(0)
        self.cash = np.array([row[1] for row in (model.dividends or ())[: len(self.paid_at)]])
        last = np.array([max(end, SAME_TIME)])
        self.rate = float((model.integrated_rate(last) / last)[0])
        self.vol = float(np.sqrt(model.total_variance(last)[0] / last)[0])
        knots = [row[0] for row in (*(model.rate_curve or ()), *(model.vol_curve or ()))]
        events = np.unique([0, self.opens, *self.dates, *self.paid_at, *knots])
        events = np.append(events[events < end], end)
        self._events = events[np.diff(events, append=np.inf) > SAME_TIME * end]
        self._events[0] = 0
        self._timetables: dict[tuple[int, int], Floats] = {}

    def interest(self, times: Floats) -> Floats:
        if self._model.rate_curve is None:
            return np.zeros_like(times)
        return self._model.integrated_rate(times) - self.rate * times

    def _variance(self, times: Floats) -> Floats:
        if (curve := self._model.vol_curve) is None:
            return np.array([0 * times, 0 * times, times])
        # The curve at three parallel shifts, which fix a quadratic in the flat vol.
        at = [curves.integrated_variance(curves.shifted(curve, x), times) for x in (0, 1, 2)]
        return np.linalg.solve(np.vander(self.vol + np.arange(3), increasing=True), at)

    def timetable(self, steps: int, fineness: int) -> Floats:
        """[rows, `Timetable`'s fields]. One period takes `steps` times `fineness` steps, and
        shorter ones fewer, dense at both their ends."""
        if (steps, fineness) not in self._timetables:
            self._timetables[steps, fineness] = self._cut(steps, fineness)
        return self._timetables[steps, fineness]

    def _cut(self, steps: int, fineness: int) -> Floats:
        lengths = np.diff(self._events)
        counts = np.ceil(steps * np.sqrt(lengths / (self.maturity or 1)) - 1e-9).astype(int)
        counts = fineness * np.maximum(counts, 3)
        period, firsts = np.repeat(np.arange(len(counts)), counts), np.cumsum(counts) - counts
        place = np.arange(len(period)) - firsts[period]
        shares = np.sin(np.pi / 2 * place / counts[period]) ** 2
        times = self._events[period] + lengths[period] * shares
        points = np.append(times, self.maturity)
        years = np.diff(points)
        ratio = np.where(place + 1 < counts[period], years / np.roll(years, -1), 0)

        def rows_at(events: Floats) -> NDArray[np.intp]:
            return np.searchsorted(points, events - SAME_TIME * self.maturity)

        cash, once = np.zeros((2, len(points)))
        np.add.at(cash, rows_at(self.paid_at), self.cash)
        once[rows_at(self.dates)] = 1
        free = points >= self.opens - SAME_TIME * self.maturity
        once[free & (cash > 0)] = 1
        variance = np.diff(self._variance(points))
        columns = [times, self.interest(times), *variance, ratio, cash[:-1], free[:-1], once[:-1]]
        return np.pad(np.array(columns).T[::-1], ((0, 1), (0, 0)))


@dataclass(frozen=True)
class Scheduled(Vanillas):
    terms: NDArray[np.object_]

    @classmethod
    def of(cls, requests: Sequence[Request]) -> Self:
        terms = [Terms(each.option.exercise, cast(GBM, each.model)) for each in requests]
        return cls._with(Vanillas.of(requests), terms)

    @classmethod
    def along(cls, chains: Sequence[Chain]) -> Self:
        terms: list[Terms] = []
        for chain in chains:
            exercise, model = chain.request.option.exercise, cast(GBM, chain.request.model)
            if (maturities := chain.numbers.get("maturity")) is None:
                terms += [Terms(exercise, model)] * len(chain)
            else:
                own = {t: Terms(exercise.replace(maturity=t), model) for t in set(maturities)}
                terms += map(own.__getitem__, maturities)
        return cls._with(Vanillas.along(chains), terms)

    @classmethod
    def _with(cls, flat: Vanillas, terms: list[Terms]) -> Self:
        columns: dict[str, Any] = vars(flat) | {"terms": np.array(terms)}
        for name in ("rate", "vol"):
            of_curve = [getattr(each, name) for each in terms]
            columns[name] = np.where(np.isnan(columns[name]), of_curve, columns[name])
        return cls(**columns)

    def alike(self) -> list[tuple[Terms, list[int]]]:
        """The rows that share each of the terms."""
        rows: dict[Terms, list[int]] = {}
        for row, terms in enumerate(self.terms):
            rows.setdefault(terms, []).append(row)
        return list(rows.items())

    def dividends(self) -> Floats:
        """How much of the spot the dividends of each option's life take."""
        taken = np.zeros(len(self.spot))
        for terms, rows in self.alike():
            growth = np.outer(self.rate[rows] - self.dividend_yield[rows], terms.paid_at)
            taken[rows] = (terms.cash * np.exp(-growth - terms.interest(terms.paid_at))).sum(axis=1)
        return taken

    def price_range(self) -> tuple[Floats, Floats]:
        """The value at no volatility, and a bound on that at any."""
        low, high = np.zeros((2, len(self.spot)))
        for terms, rows in self.alike():
            own, steps = self[np.array(rows)], Timetable(*terms.timetable(32, 1)[-2::-1].T)
            times = np.append(steps.time, terms.maturity)
            allowed = np.append(steps.throughout + steps.once > 0, True)
            discount = np.exp(-np.outer(own.rate, times) - terms.interest(times))
            kept = np.exp(-np.outer(own.dividend_yield, times))
            paid = np.cumsum(np.append(0, steps.cash) * np.roll(discount / kept, 1, 1), axis=1)
            asset, cash = kept * (own.spot[:, None] - paid).clip(0), own.strike[:, None] * discount
            low[rows] = (own.sign[:, None] * (asset - cash))[:, allowed].max(axis=1).clip(0)
            most = np.where(own.sign[:, None] > 0, kept * own.spot[:, None], cash)
            high[rows] = most[:, allowed].max(axis=1) if terms.maturity else low[rows]
        return low, high

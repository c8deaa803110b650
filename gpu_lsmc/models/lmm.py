"""The displaced LIBOR market model with abcd volatility (Joshi and Rebonato). Mirrors lmm.h."""

import math
from typing import ClassVar

import numpy as np
from pydantic import Field

from gpu_lsmc.base.arrays import Floats, Integers
from gpu_lsmc.base.errors import InputError, unusable
from gpu_lsmc.base.fields import Number, Numbers
from gpu_lsmc.base.limits import MAX_FORWARDS
from gpu_lsmc.models.model import Model
from gpu_lsmc.models.reversion import faded
from gpu_lsmc.parts import Code, Draws, Market, Process
from gpu_lsmc.parts import Numbers as Parameters
from gpu_lsmc.parts.surprises import Surprise
from gpu_lsmc.parts.terms import Feature
from gpu_lsmc.parts.timeline import Timeline, increments

_ON_GRID = 1e-6
"""In tenors."""


class LMM(Model):
    """d ln(F + displacement) has the volatility (a + b τ) exp(−c τ) + d, τ years before F fixes."""

    name: ClassVar[str] = "lmm"

    forwards: Numbers = Field(
        description="Today's simple forward rates, one for each tenor period from today on."
    )
    forward_tenor: Number = Field(description="The years that each forward rate covers.")
    displacement: Number = Field(default=0.0, description="Forwards stay above minus this.")
    abcd: Numbers = Field(description="Today's a, b, c and d of the forwards' volatility.")
    abcd_vol: Numbers | None = Field(
        default=None, description="The volatilities of a, b, ln c and ln d; none by default."
    )
    abcd_reversion: Numbers | None = Field(
        default=None, description="Their speeds of reversion to today's values; zero by default."
    )
    correlation_decay: Number = Field(
        description="Forwards that fix t years apart have the correlation exp(−this · t)."
    )

    def _check(self) -> None:
        self._require("forward_tenor", lambda t: 0 < t <= 10, "positive, and 10 years at most")
        self._require(
            "displacement", lambda a: a * self.forward_tenor < 1, "below 1 / forward_tenor"
        )
        floor = 0.0 - self.displacement
        self._require("forwards", lambda f: f > floor, f"above minus the displacement ({floor:g})")
        if len(self.forwards) > MAX_FORWARDS:
            raise InputError(f"forwards: at most {MAX_FORWARDS} fit, not {len(self.forwards)}")
        for field in ("abcd", "abcd_vol", "abcd_reversion"):
            if len(getattr(self, field) or range(4)) != 4:
                raise InputError(f"{field}: must hold four numbers, for a, b, c and d")
        for field in ("abcd_vol", "abcd_reversion", "correlation_decay"):
            self._require(field, lambda x: x >= 0, "zero or more")
        if min(self.abcd[2:]) < 0:
            raise InputError("abcd: c and d must be zero or more")
        if self.abcd_vol is None and self.abcd_reversion is not None:
            raise unusable("abcd_reversion", "has no meaning without abcd_vol")

    @property
    def assets(self) -> int:
        return len(self.forwards)

    def periods(self, field: str, times: Floats | float) -> Integers:
        """Times as whole numbers of tenors, or `InputError` in the name of `field`."""
        counts = np.atleast_1d(times) / self.forward_tenor
        if len(off := np.flatnonzero(np.abs(counts - counts.round()) > _ON_GRID)):
            raise InputError(
                f"{field}: {counts[off[0]] * self.forward_tenor:g} years is not on the tenor grid, "
                f"whose dates are {self.forward_tenor:g} years apart"
            )
        return np.asarray(counts.round(), int)

    def need(self, count: int, purpose: str) -> None:
        if count > len(self.forwards):
            raise InputError(f"forwards: {purpose} needs {count}, not {len(self.forwards)}")

    def fixings(self, timeline: Timeline) -> Integers:
        """The last forward to have fixed at each point."""
        return np.asarray(np.floor(timeline.times / self.forward_tenor + _ON_GRID).astype(int))

    def events(self, horizon: float) -> Floats:
        self.need(
            math.ceil(horizon / self.forward_tenor - _ON_GRID), f"a horizon of {horizon:g} years"
        )
        return self.forward_tenor * np.arange(len(self.forwards))

    def longest_step(self, horizon: float, steps_per_year: float | None) -> float:
        return 1 / (steps_per_year or 4)

    def process(self, timeline: Timeline) -> Process:
        return ForwardRates(self, timeline)

    def doubts(self) -> tuple[str, ...]:
        if (largest := max(self.forwards)) < 1:
            return ()
        return (
            f"forwards: {largest:g} means {100 * largest:g}% a year; write {largest:g}% for less",
        )


class ForwardRates(Process):
    """Under the spot measure, with Hunter, Jäckel and Joshi's predictor–corrector drift.

    The state is each displaced forward, the deflator (1 / the rolled account), then a, b, ln c and
    ln d. The market shows the forwards as spots, and the deflator, a, b, c and d as factors.
    """

    def __init__(self, model: LMM, timeline: Timeline) -> None:
        self.model, self.assets = model, model.assets
        self.stochastic = model.abcd_vol is not None
        self.normals = self.assets + 4 * self.stochastic
        self.factors = tuple(Feature("factor", k) for k in range(1, 5) if self.stochastic)
        self.level = np.array([*model.abcd[:2], *np.log(np.maximum(model.abcd[2:], 1e-30))])
        self.start = np.array([*np.add(model.forwards, model.displacement), 1.0, *self.level])
        self.neighbour = math.exp(-model.correlation_decay * model.forward_tenor)
        dt, fixed = timeline.lengths, model.fixings(timeline)
        first = np.append(0, fixed[:-1]) + 1  # The first forward that moves in each step.
        wait = first * model.forward_tenor - (timeline.times - dt / 2)
        speeds, vols = model.abcd_reversion or (0.0,) * 4, model.abcd_vol or (0.0,) * 4
        decay = [np.exp(-speed * dt) for speed in speeds]
        spread = [v * np.sqrt(faded(2 * speed, dt)) for v, speed in zip(vols, speeds, strict=True)]
        kind = f"Libor<{self.assets}, {str(self.stochastic).lower()}>"
        self.code = Code(kind, ("models/lmm.h",), surprises=True)
        fresh = math.sqrt((1 - self.neighbour) * (1 + self.neighbour))
        self.numbers = Parameters(
            np.array([model.forward_tenor, model.displacement, self.neighbour, fresh, *self.level]),
            np.column_stack([dt, np.sqrt(dt), first, wait, increments(fixed), *decay, *spread]),
        )

    def _loadings(self, point: int, state: Floats) -> tuple[Floats, Floats, Floats]:
        """Of the forwards that move in a step: their volatilities, the lower triangle of their
        correlation, and its root."""
        tenor, n, row = self.model.forward_tenor, self.assets, self.numbers.rows[point]
        first, wait = int(row[2]), row[3]
        a, b, c, d = *state[n + 1 : n + 3], *np.exp(state[n + 3 :])
        live = np.arange(n - first)
        years = (wait + tenor * live)[:, None]
        vol = (a + b * years) * np.exp(-c * years) + d
        earlier = np.tril(self.neighbour ** np.abs(live[:, None] - live))
        return vol, earlier, earlier * np.where(live == 0, 1, self.numbers.fixed[3])

    def surprise(self, point: int, opened: Floats, closed: Floats, normal: Floats) -> Surprise:
        """In the log of each displaced forward. The volatility's own shocks are left out."""
        n, (root_dt, first) = self.assets, self.numbers.rows[point, 1:3]
        (vol, _, root), live = self._loadings(point, opened), slice(int(first), n)
        deviation, move = np.zeros((2, n, opened.shape[1]))
        deviation[live] = root_dt * vol
        move[live] = deviation[live] * (root @ normal[live])
        apart = np.abs(np.arange(n)[:, None] - np.arange(n))
        return Surprise(move, deviation, self.neighbour**apart)

    def advance(self, point: int, state: Floats, draws: Draws) -> Floats:
        tenor, shift, n = self.model.forward_tenor, self.model.displacement, self.assets
        row = self.numbers.rows[point]
        dt, first, pays = row[0], int(row[2]), row[4]
        moved = state.copy()
        if pays:
            moved[n] /= 1 + tenor * (state[first - 1] - shift)
        vol, earlier, root = self._loadings(point, state)

        def drift(rates: Floats) -> Floats:
            pull: Floats = vol * (earlier @ (vol * tenor * rates / (1 + tenor * (rates - shift))))
            return pull

        old = state[first:n]
        free = old * np.exp(vol * (math.sqrt(dt) * (root @ draws.normal[first:n]) - vol * dt / 2))
        first_guess = drift(old)
        corrected = (first_guess + drift(free * np.exp(first_guess * dt))) / 2
        moved[first:n] = free * np.exp(corrected * dt)
        if self.stochastic:
            level, decay, spread = self.level[:, None], row[5:9, None], row[9:, None]
            moved[n + 1 :] = level + decay * (state[n + 1 :] - level) + spread * draws.normal[n:]
        return moved

    def observe(self, point: int, state: Floats) -> Market:
        n = self.assets
        factor = np.vstack([state[n : n + 3], np.exp(state[n + 3 :])])
        return Market(state[:n] - self.model.displacement, state[:0], factor)

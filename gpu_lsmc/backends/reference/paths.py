"""One member's paths: how they move, and what they show at a date. Mirrors kernels/paths.h."""

from typing import NamedTuple

import numpy as np

from gpu_lsmc.backends.reference.draws import StepDraws
from gpu_lsmc.base.arrays import Floats, Integers, Mask
from gpu_lsmc.parts import Market
from gpu_lsmc.simulation.basis import moves
from gpu_lsmc.simulation.checkpoints import START
from gpu_lsmc.simulation.plan import FEATURE_LIMIT, Member, Simulation


class Observation(NamedTuple):
    payoff: Floats
    control: Floats
    features: Floats
    spot: Floats
    """Of the first asset."""


class Paths:
    """A state is [the model's, the claim's and the control's numbers, paths]."""

    def __init__(self, member: Member, simulation: Simulation) -> None:
        self.member, self.simulation = member, simulation
        self.structure = member.plan.shape.structure
        later, features = member.plan.shape.regression.later, self.structure.basis.features
        self.martingales = np.array([later and moves(f) for f in features], bool)

    def _split(self, state: Floats) -> list[Floats]:
        sizes = self.structure.sizes
        return np.split(state, [sizes.model, sizes.model + sizes.claim])

    def _point(self, date: int) -> int:
        return 0 if date == START else int(self.simulation.timeline.dates[date])

    def start(self, paths: int) -> Floats:
        return np.repeat(self.simulation.start[:, None], paths, axis=1)

    def advance(
        self, state: Floats, origin: int, date: int, purpose: int, draws: Integers, branch: int = 0
    ) -> Floats:
        process, claim = self.simulation.process, self.simulation.claim
        own, held, hedged = self._split(state)
        sides = state.shape[1] // len(draws)
        for point in range(self._point(origin) + 1, self._point(date) + 1):
            opening = process.pay(point, own)
            step = StepDraws(self.member, purpose, draws, sides, point, branch)
            own = process.advance(point, opening, step)
            if len(held) or len(hedged):
                ends = process.observe(point - 1, opening), process.observe(point, own)
                hedged = self.simulation.control.update(point, *ends, held, hedged)
                held = claim.update(point, *ends, held)
        return np.vstack([own, held, hedged])

    def market(self, date: int, state: Floats) -> Market:
        return self.simulation.process.observe(self._point(date), self._split(state)[0])

    def observe(self, date: int, state: Floats, market: Market | None = None) -> Observation:
        point, (own, held, hedged) = self._point(date), self._split(state)
        market = market or self.market(date, state)
        quote = self.simulation.claim.quote(point, market, held)
        control = self.simulation.control.value(point, market, hedged)
        sources = {
            "spot": market.spot,
            "factor": market.factor,
            "state": own,
            "summary": quote.summary,
            "payoff": quote.value[None],
            "control": control[None],
        }
        features = [sources[f.source][f.position] for f in self.structure.basis.features]
        shape = (len(features), len(control))
        return Observation(quote.value, control, np.reshape(features, shape), market.spot[0])

    def probe(self, date: int, spots: Floats, scaling: Floats) -> tuple[Observation, Floats]:
        """What paths at these prices would show, and their design, with typical volatility."""
        state = np.zeros((self.structure.sizes.state, len(spots)))
        today = self.market(START, self.start(1)).spot[0]
        market = Market(spots[None], np.log(np.abs(spots / today))[None], np.zeros_like(state))
        seen = self.observe(date, state, market)
        standard = self.standardise(seen.features, scaling)
        standard[[f.source == "factor" for f in self.structure.basis.features]] = 0
        return seen, self.structure.basis.design(standard)

    def standardise(self, features: Floats, scaling: Floats) -> Floats:
        """Martingales stay as they are, so that they remain martingales."""
        standard = ((features - scaling[:, :1]) * scaling[:, 1:]).clip(
            -FEATURE_LIMIT, FEATURE_LIMIT
        )
        return np.where(self.martingales[:, None], features, standard)

    def proceeds(self, seen: Observation, beta: float) -> tuple[Floats, Floats]:
        """What stopping gives, net of the control, and the offset of the regression's target."""
        offset = beta * seen.control - self.structure.target.premium * seen.payoff
        return seen.payoff - beta * seen.control, offset * self.structure.target.offset

    def exercisable(self, seen: Observation, european_floor: bool) -> Mask:
        """Holding to maturity is worth the European value, so less than that is never taken."""
        floor = seen.control if european_floor or self.structure.target.exact_control else 0
        return (seen.payoff > floor) | self.structure.target.accrues

"""One member's paths: how they move, and what they show at a date. Mirrors kernels/paths.h."""

from typing import NamedTuple

import numpy as np

from gpu_lsmc.backends.reference.draws import StepDraws
from gpu_lsmc.backends.reference.guide import Carry, Guide
from gpu_lsmc.base.arrays import Floats, Integers, Mask
from gpu_lsmc.models.diffusion import Diffusion
from gpu_lsmc.parts import Market
from gpu_lsmc.simulation.basis import moves
from gpu_lsmc.simulation.checkpoints import START
from gpu_lsmc.simulation.plan import FEATURE_LIMIT, Member, Simulation
from gpu_lsmc.simulation.surfaces import Surfaces


class Observation(NamedTuple):
    payoff: Floats
    control: Floats
    features: Floats
    spot: Floats
    """Of the first asset."""
    surface: Floats | float
    """The learned value of holding."""
    in_window: Mask | bool


class Paths:
    """A state is [the model's, the claim's and the control's numbers, paths]."""

    def __init__(
        self, member: Member, simulation: Simulation, surfaces: Surfaces | None = None
    ) -> None:
        self.member, self.simulation = member, simulation
        self.structure = member.plan.shape.structure
        later, features = member.plan.shape.regression.later, self.structure.basis.features
        self.martingales = np.array([later and moves(f) for f in features], bool)
        if simulation.chart and surfaces:
            self.guide = Guide(simulation, surfaces)

    def split(self, state: Floats) -> list[Floats]:
        sizes = self.structure.sizes
        return np.split(state, [sizes.model, sizes.model + sizes.claim])

    def _point(self, date: int) -> int:
        return 0 if date == START else int(self.simulation.timeline.dates[date])

    def start(self, paths: int) -> Floats:
        return np.repeat(self.simulation.start[:, None], paths, axis=1)

    def remember(self, point: int, before: Market, own: Floats, state: Floats) -> Floats:
        """The whole state at the end of a step, which the model has taken to `own`."""
        _, held, hedged = self.split(state)
        ends = before, self.simulation.process.observe(point, own)
        hedged = self.simulation.control.update(point, *ends, held, hedged)
        return np.vstack([own, self.simulation.claim.update(point, *ends, held), hedged])

    def advance(
        self,
        state: Floats,
        origin: int,
        date: int,
        purpose: int,
        draws: Integers,
        branch: int = 0,
        hedge: bool = False,
    ) -> tuple[Floats, Carry]:
        """The state at a date, and with `hedge` what carries a cash flow back from there."""
        process, carry, sides = self.simulation.process, Carry(), state.shape[1] // len(draws)
        for point in range(self._point(origin) + 1, self._point(date) + 1):
            own, held, _ = self.split(state)
            opened = process.pay(point, own)
            step = StepDraws(self.member, purpose, draws, sides, point, branch)
            own = process.advance(point, opened, step)
            if hedge and self.structure.hedged:
                carry = carry.then(self.guide.hedge(point - 1, opened, held, step, own))
            if len(state) > len(own):
                own = self.remember(point, process.observe(point - 1, opened), own, state)
            state = own
        return state, carry

    def market(self, date: int, state: Floats) -> Market:
        return self.simulation.process.observe(self._point(date), self.split(state)[0])

    def observe(
        self, date: int, state: Floats, market: Market | None = None, stride: int | None = None
    ) -> Observation:
        """With a `stride`, the surface of that grid is read too."""
        point, (own, held, hedged) = self._point(date), self.split(state)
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
        surface: Floats | float = 0.0
        if stride and self.structure.guidance and point < self.simulation.timeline.steps:
            surface = self.guide.value(stride // 2, point, own, held, market)
        shown = (quote.value, control, np.reshape(features, shape), market.spot[0])
        return Observation(*shown, surface, self.in_window(point, market))

    def in_window(self, point: int, market: Market) -> Mask | bool:
        """Whether exercise is not known to be wrong."""
        if (windows := self.simulation.windows) is None:
            return True
        inside: Mask = (market.spot[0] > windows[point, 0]) & (market.spot[0] < windows[point, 1])
        return inside

    def probe(self, date: int, spots: Floats, scaling: Floats) -> tuple[Observation, Floats]:
        """What paths at these prices would show, and their design, with typical volatility."""
        state, point = self.start(len(spots)), self._point(date)
        process, factor = self.simulation.process, np.zeros_like(state)
        shift = process.shift[:, 0] if isinstance(process, Diffusion) else np.zeros(point + 1)
        today = self.market(START, state).spot[0] - shift[0]
        state[0] = np.log(np.abs((spots - shift[point]) / today))
        if self.structure.guidance and process.factors:
            factor[0] = state[1] = self.guide.surfaces.frames[point, 1, 0]
        seen = self.observe(date, state, Market(spots[None], state[:1], factor), stride=1)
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
        if self.structure.guidance:
            offset = -seen.surface - self.structure.target.premium * seen.payoff
        return seen.payoff - beta * seen.control, offset * self.structure.target.offset

    def exercisable(self, seen: Observation, european_floor: bool) -> Mask:
        """Holding to maturity is worth the European value, so less than that is never taken."""
        floor = seen.control if european_floor or self.structure.target.exact_control else 0
        return ((seen.payoff > floor) & seen.in_window) | self.structure.target.accrues

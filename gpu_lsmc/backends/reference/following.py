"""Paths that run forward under a fitted rule. Mirrors kernels/stopping.h and kernels/follow.h."""

import numpy as np

from gpu_lsmc.backends.reference.guide import Carry
from gpu_lsmc.backends.reference.paths import Observation, Paths
from gpu_lsmc.backends.reference.run import ReferenceRun
from gpu_lsmc.base.arrays import Floats, Integers, Mask
from gpu_lsmc.simulation.checkpoints import START
from gpu_lsmc.simulation.plan import FRESH
from gpu_lsmc.simulation.protocol import Rule
from gpu_lsmc.simulation.stages import FreshPaths
from gpu_lsmc.simulation.totals import Deposit


class Follower:
    def __init__(self, paths: Paths, rule: Rule, stride: int) -> None:
        self.paths, self.rule, self.stride = paths, rule, stride
        self.target, self.last = paths.structure.target, len(rule.coefficients) - 1
        self.undefined = False

    def european_step(self, date: int) -> bool:
        return self.target.european == "last_step" and date == self.last - self.stride

    def stops(self, date: int, seen: Observation, design: Floats | None = None) -> Mask:
        exercisable = self.paths.exercisable(seen, self.european_step(date))
        if date == self.last or self.european_step(date):
            return exercisable | (date == self.last)
        if design is None:
            standard = self.paths.standardise(seen.features, self.rule.scaling[date])
            design = self.paths.structure.basis.design(standard)
        gain = sum(self.paths.proceeds(seen, self.rule.control_coefficient))
        beats: Mask = gain > design @ self.rule.coefficients[date]
        return exercisable & beats

    def proceeds(self, date: int, seen: Observation) -> Floats:
        self.undefined |= bool(np.isnan(seen.payoff).any())
        if date == self.last and self.target.exact_control:
            return np.zeros(len(seen.payoff))
        return self.paths.proceeds(seen, self.rule.control_coefficient)[0]

    def follow(
        self, movers: Paths, state: Floats, origin: int, purpose: int, draws: Integers
    ) -> tuple[Floats, Integers]:
        """Each path's cash flow, net of the control, and the date of it: the number of dates if
        it never exercises. `movers` may be in a bumped market."""
        cash, stopped = np.zeros(state.shape[1]), np.full(state.shape[1], self.last + 1)
        alive, branch = np.ones(len(cash), bool), origin + 1
        carry = Carry()
        for date in reversed(range(self.last, origin, -self.stride)):
            state, later = movers.advance(state, origin, date, purpose, draws, branch, hedge=True)
            seen, origin, carry = movers.observe(date, state), date, carry.then(later)
            decided = self.paths.observe(date, state, movers.market(date, state), self.stride)
            stop = alive & self.stops(date, decided)
            cash[stop] = carry.back(self.proceeds(date, seen))[stop]
            lapses = date == self.last and (self.target.accrues | ~(seen.payoff > 0))
            stopped[stop & ~np.asarray(lapses)] = date
            alive &= ~stop
        return cash, stopped


class ReferenceFreshPaths:
    def __init__(self, run: ReferenceRun, stage: FreshPaths) -> None:
        self.run, self.count_stops = run, stage.count_stops

    def follow(self, deposit: Deposit, stride: int, draws: int, market: int, decider: int) -> None:
        run, markets = self.run, self.run.member.plan.markets
        paths, deciding = (Paths(run.member, markets[k], run.surfaces) for k in (market, decider))
        follower = Follower(deciding, run.rule(stride), stride)
        start = paths.start(run.structure.sides * draws)
        cash, stopped = follower.follow(paths, start, START, FRESH, np.arange(draws))
        run.deposit(deposit, cash)
        if follower.undefined and run.structure.checked:
            run.results["undefined_payoff"][0] = 1
        if self.count_stops:
            run.results["stopped"][:] = np.bincount(stopped, minlength=run.shape.dates + 1)[:-1]

"""Differentiates fresh paths. Where tangents/walk.h has dual numbers, this takes each input's two
nudged markets along, and divides their difference."""

import numpy as np

from gpu_lsmc.backends.reference.draws import StepDraws
from gpu_lsmc.backends.reference.following import Follower
from gpu_lsmc.backends.reference.paths import Paths
from gpu_lsmc.backends.reference.run import ReferenceRun
from gpu_lsmc.base.arrays import Floats, Integers
from gpu_lsmc.parts.surprises import Surprise
from gpu_lsmc.simulation.plan import FRESH
from gpu_lsmc.simulation.slopes import SLOPES, Slopes, score_weights

_NUMBERS_AT_ONCE = 2**20


class _Walker:
    """Paths in one market, and the two ends of their last step."""

    def __init__(self, paths: Paths, count: int) -> None:
        self.paths, self.market, self.state = paths, paths.simulation, paths.start(count)

    def advance(self, point: int, draws: StepDraws) -> None:
        process, (own, self.held, _) = self.market.process, self.paths.split(self.state)
        self.opened = process.pay(point, own)
        self.before = process.observe(point - 1, self.opened)
        self.closed = process.advance(point, self.opened, draws)
        self.state = self.paths.remember(point, self.before, self.closed, self.state)

    def surprise(self, point: int, draws: StepDraws) -> Surprise:
        return self.market.process.surprise(point, self.opened, self.closed, draws.normal)

    def gains(self, point: int, draws: StepDraws, slope: Floats, change: Floats) -> Floats:
        """What of the first-order hedge depends on the market."""
        variables = np.vstack([self.before.log_return, *self.before.factor])
        return np.asarray(
            (change * variables + slope * self.surprise(point, draws).move).sum(axis=0)
        )

    def worth(self, point: int) -> Floats:
        """The payoff, and the control."""
        own, held, hedged = self.paths.split(self.state)
        shown = self.market.process.observe(point, own)
        payoff = self.market.claim.quote(point, shown, held).value
        return np.stack([payoff, self.market.control.value(point, shown, hedged)])


class ReferenceSlopes:
    def __init__(self, run: ReferenceRun, stage: Slopes) -> None:
        self.run, self.stage, self.plan = run, stage, run.member.plan

    def differentiate(self) -> None:
        stage, sums = self.stage, np.zeros((2, self.stage.count))
        size = max(_NUMBERS_AT_ONCE // (stage.count * self.run.structure.sizes.state), 64)
        for first in range(0, stage.draws, size):
            values = self._values(np.arange(first, min(first + size, stage.draws)))
            sums += values.sum(axis=1), (values**2).sum(axis=1)
        mean, square = sums / stage.draws
        self.run.results[SLOPES][:] = np.c_[mean, (square - mean**2) / (stage.draws - 1)].ravel()

    def _values(self, draws: Integers) -> Floats:
        """[inputs and curvatures, draws]."""
        sides, assets = self.run.structure.sides, self.plan.base.process.assets
        own, controls = self._walk(draws).reshape(2, -1, sides, len(draws))
        slopes = (own + controls).mean(axis=1)
        if not self.stage.curvatures:
            return np.asarray(slopes)
        deltas = own + controls * self.run.structure.target.exact_control
        odd = (deltas[:assets] * np.array([[1], [-1]])[:sides]).mean(axis=1)
        weights, first = score_weights(self.plan), StepDraws(self.run.member, FRESH, draws, 1, 1)
        scores = weights[:, :-1] @ first.normal
        i, j = np.triu_indices(assets if self.stage.curvatures > assets else 0, 1)
        gammas = odd * scores - weights[:, -1:] * deltas[:assets].mean(axis=1)
        return np.vstack([slopes, gammas, (odd[i] * scores[j] + odd[j] * scores[i]) / 2])

    def _walk(self, draws: Integers) -> Floats:
        """[(the payoff net of the hedge, less the control), inputs, paths]."""
        run, nudges, timeline = self.run, self.plan.nudges, self.plan.base.timeline
        count, shares = run.structure.sides * len(draws), np.array(self.stage.weights)
        base, found = _Walker(run.paths, count), np.zeros((2, len(nudges), count))
        pairs = [[_Walker(Paths(run.member, m), count) for m in (n.up, n.down)] for n in nudges]
        alive = np.ones((len(shares), count), bool)
        signs = np.array([[1], [-run.control_coefficient]])
        for point in range(1, timeline.steps + 1):
            step = StepDraws(run.member, FRESH, draws, run.structure.sides, point)
            if self.stage.twins and point > 1:
                step.repeat_first_side()
            for walker in (base, *(walker for pair in pairs for walker in pair)):
                walker.advance(point, step)
            # The first step's hedge would not have a mean of zero, once multiplied by its score.
            if self.stage.exposed and point > 1:
                surprise, share = base.surprise(point, step), shares @ alive
                stakes = run.paths.guide.expose(point - 1, base.before, base.held, surprise)
                for own, nudge, pair in zip(found[0], nudges, pairs, strict=True):
                    up, down = (walker.gains(point, step, *stakes) for walker in pair)
                    lift = nudge.log_spots @ stakes[1][: len(nudge.log_spots)]
                    own -= np.where(share, share * ((up - down) / nudge.step + lift), 0)
            stops = alive & self._stops(point, base.state)
            paid, alive = shares @ stops, alive & ~stops
            if paid.any() and not (point == timeline.steps and run.structure.target.exact_control):
                for k, (above, below) in enumerate(pairs):
                    slopes = signs * (above.worth(point) - below.worth(point)) / nudges[k].step
                    found[:, k] += np.where(paid, paid * slopes, 0)
        return found

    def _stops(self, point: int, state: Floats) -> Floats:
        """[grids, paths]."""
        run, dates = self.run, self.plan.base.timeline.dates.tolist()
        stops = np.zeros((len(run.shape.strides), state.shape[1]), bool)
        for grid, stride in enumerate(run.shape.strides):
            if point in dates[::-stride]:
                date = dates.index(point)
                seen = run.paths.observe(date, state, stride=stride)
                stops[grid] = Follower(run.paths, run.rule(stride), stride).stops(date, seen)
        return stops

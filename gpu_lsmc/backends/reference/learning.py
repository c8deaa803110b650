"""What a surface is fitted to: single steps from a cloud of states. Mirrors surfaces/learn.h."""

import numpy as np

from gpu_lsmc.backends.reference import cells, splines
from gpu_lsmc.backends.reference.draws import StepDraws
from gpu_lsmc.backends.reference.run import ReferenceRun
from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.parts import Market
from gpu_lsmc.parts.charts import Motion
from gpu_lsmc.simulation.plan import LEARNING, TILE
from gpu_lsmc.simulation.surfaces import SLOPE_WEIGHT, Learning

_SAMPLES, _LEAPS = 1, 2
"""Branches of the stream, beside the cloud's own."""


class ReferenceLearning:
    def __init__(self, run: ReferenceRun, stage: Learning) -> None:
        self.run, self.stage, self.paths, self.mesh = run, stage, run.paths, run.shape.mesh
        self.base, self.grids = run.member.plan.base, len(run.surfaces.coefficients)
        self.clouds: list[tuple[Floats, Motion]] = []

    def _step(self, point: int, state: Floats, draws: StepDraws) -> tuple[Market, Floats, Motion]:
        """From an opened state: its market, the model's next state, and the move on the chart."""
        process, (own, held, _) = self.base.process, self.paths.split(state)
        market, closed = process.observe(point, own), process.advance(point + 1, own, draws)
        surprise = process.surprise(point + 1, own, closed, draws.normal)
        return market, closed, self.paths.guide.locate(point, market, held, surprise)

    def scatter(self) -> None:
        """The paths spread wider than the model's own, and every fourth tile starts with a jump, so
        that the surface reaches wherever a path may ask."""
        run, process, numbers = self.run, self.base.process, np.arange(self.stage.paths)
        state, own = self.paths.start(len(numbers)), slice(run.structure.sizes.model)
        if jumping := process.jumping(1):
            leaps = jumping.forced(StepDraws(run.member, LEARNING, numbers, 1, 1, _LEAPS))
            state[: len(leaps)] += leaps * (numbers // TILE % 4 == 3)
        least = 1e-9 if run.structure.precision == "float64" else 1e-5
        for point, frames in enumerate(run.surfaces.frames):
            draws = StepDraws(run.member, LEARNING, numbers, 1, point + 1)
            draws.normal *= self.stage.dispersion
            state[own] = process.pay(point + 1, state[own])
            market, closed, motion = self._step(point, state, draws)
            focus = self.paths.guide.chart.numbers.rows[point, :2]
            for axis, (places, shifts) in enumerate(zip(motion.at, motion.shift, strict=True)):
                sizes, wanted = np.abs(shifts) / self.stage.dispersion, focus * (axis == 0)
                frames[axis] = cells.fit_frame(places, sizes, self.mesh[axis], wanted, least)
            self.clouds.append((state, motion))
            state = self.paths.remember(point + 1, market, closed, state)

    def fit(self, point: int) -> None:
        """Each draw steps both ways from its state. The pair's mean tells of the value, and its
        difference of the slope, which counts for less."""
        mesh, most, frames = self.mesh, self.stage.draws, self.run.surfaces.frames[point]
        cloud, motion = self.clouds.pop()
        shape = mesh[: len(motion.at)]
        numbers = np.ravel_multi_index(tuple(splines.enter_cells(mesh, frames, motion)), shape)
        filled, kept, chosen = cells.fill_cells(numbers, mesh.size, most)
        places = np.array(np.unravel_index(filled, shape))

        numbers = (filled[:, None] * most + np.arange(most)).ravel()
        draws = StepDraws(self.run.member, LEARNING, numbers, 2, point + 1, _SAMPLES)
        state = np.tile(cloud[:, chosen.ravel()], 2)
        market, closed, motion = self._step(point, state, draws)
        splines.warp(frames, motion)
        motion.at -= np.tile(np.repeat(places, most, axis=1), 2)
        targets = self._targets(point, market, state, closed, draws) / motion.unit
        rows = np.vstack([sum(splines.weights_of(motion)), targets]).reshape(
            -1, 2, len(filled), most
        )
        one, other = rows.transpose(1, 2, 0, 3)
        rows = np.concatenate([one + other, SLOPE_WEIGHT * (one - other)], axis=2) / 2
        found = cells.fit_surfaces(mesh, splines.knots_of(mesh, places).T, rows, kept / most**2)
        self.run.surfaces.coefficients[:, point] = found.reshape(-1, *mesh.knots)

    def _targets(
        self, point: int, market: Market, state: Floats, closed: Floats, draws: StepDraws
    ) -> Floats:
        """Jumps are too rare for a cell's few paths, so every path is valued without, and with."""
        process, outcomes, luck = self.base.process, [(1.0, closed)], 0 * closed[0]
        if jumping := process.jumping(point + 1):
            calm, prices, forced = closed.copy(), slice(process.assets), jumping.forced(draws)
            calm[prices] -= jumping.drawn(draws)
            leaping = calm.copy()
            leaping[prices] += forced
            outcomes = [(1 - jumping.chance, calm), (jumping.chance, leaping)]
            if point + 1 < self.base.timeline.steps:
                there = process.observe(point + 1, calm), self.paths.split(state)[1]
                luck += jumping.chance * self.paths.guide.luck(point + 1, *there, jumping, forced)
        values = -luck + sum(
            chance * self._values(point + 1, self.paths.remember(point + 1, market, own, state))
            for chance, own in outcomes
        )
        if self.base.claim.accrues:
            values -= self.base.claim.quote(point, market, self.paths.split(state)[1]).value
        return np.asarray(values)

    def _values(self, point: int, state: Floats) -> Floats:
        """[grids, paths], net of any exact control."""
        base, (own, held, hedged) = self.base, self.paths.split(state)
        market, exact = base.process.observe(point, own), self.run.structure.target.exact_control
        # The cloud goes where no priced path does, so the payoff may be undefined there.
        payoff = base.claim.quote(point, market, held).value
        payoff = np.where(np.isnan(payoff), 0, payoff)
        gain = payoff - base.control.value(point, market, hedged) if exact else payoff
        if point == base.timeline.steps:
            return np.tile(0 * gain if exact else gain, (self.grids, 1))
        values, allowed = (
            [],
            ((gain > 0) & self.paths.in_window(point, market)) | base.claim.accrues,
        )
        for grid in range(self.grids):
            value = (
                self.paths.guide.value(grid, point, own, held, market) + base.claim.accrues * payoff
            )
            if point in base.timeline.dates[:: -(2**grid)]:
                value = np.where(allowed, np.maximum(gain, value), value)
            values.append(value)
        return np.array(values)

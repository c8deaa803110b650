"""How paths read the learned surfaces, and hedge by them. Mirrors surfaces/guide.h."""

from typing import NamedTuple

import numpy as np

from gpu_lsmc.backends.reference import splines
from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.parts import Draws, Market
from gpu_lsmc.parts.charts import Motion
from gpu_lsmc.parts.normal import mills_ratio
from gpu_lsmc.parts.surprises import Jumping, Surprise
from gpu_lsmc.simulation.plan import Simulation
from gpu_lsmc.simulation.surfaces import FREQUENT_JUMPS, RIDGE_REACH, Surfaces


class Carry(NamedTuple):
    """A cash flow c at the end of some steps is worth paid + kept · c at their start."""

    paid: Floats | float = 0.0
    kept: Floats | float = 1.0

    def back(self, cash: Floats | float) -> Floats:
        return np.asarray(self.paid + self.kept * cash)

    def then(self, later: "Carry") -> "Carry":
        return Carry(self.back(later.paid), self.kept * later.kept)


def _moved(market: Market, by: Floats) -> Market:
    return Market(market.spot * np.exp(by), market.log_return + by, market.factor)


def _cusp(distance: Floats) -> tuple[Floats, Floats]:
    """The share of a ridge's excess that an order is worth, so many of a step's deviations away,
    and its slope. It is exact where the value is straight on either side."""
    density = np.where(distance < RIDGE_REACH, np.exp(-(distance**2) / 2), 0)
    slope = -density * mills_ratio(distance)
    return density + distance * slope, slope


class Guide:
    """`opened` is the model's state once a step's dividends are paid, and `held` the claim's."""

    def __init__(self, simulation: Simulation, surfaces: Surfaces) -> None:
        assert simulation.chart
        self.process, self.claim, self.chart = (
            simulation.process,
            simulation.claim,
            simulation.chart,
        )
        self.ridges, self.surfaces = simulation.ridges, surfaces

    def locate(self, point: int, market: Market, held: Floats, surprise: Surprise | None) -> Motion:
        motion = Motion.of(self.chart.read(point, market, held), surprise)
        self.chart.reshape(point, market, motion)
        return motion

    def _read(
        self, grid: int, point: int, market: Market, held: Floats, surprise: Surprise | None = None
    ) -> tuple[Floats, Floats]:
        """The value and the hedge."""
        return self._read_at(grid, point, self.locate(point, market, held, surprise))

    def _read_at(self, grid: int, point: int, motion: Motion) -> tuple[Floats, Floats]:
        mesh, frames, surfaces = self.surfaces.mesh, *self.surfaces
        knots = splines.knots_of(mesh, splines.enter_cells(mesh, frames[point], motion))
        own = motion.unit * surfaces[grid, point].ravel()[knots]
        value, change = splines.weights_of(motion)
        return (own * value).sum(axis=0), (own * change).sum(axis=0)

    def value(self, grid: int, point: int, state: Floats, held: Floats, market: Market) -> Floats:
        """Of holding in this market, net of any exact control and of what has accrued."""
        opened = self.process.pay(point + 1, state)
        if not np.array_equal(opened, state):
            market = self.process.observe(point, opened)
        value = self._read(grid, point, market, held)[0]
        for ridge in range(self.ridges.count):
            still = np.zeros((self.process.normals, len(value)))
            deviation = self._across(self.process.surprise(point + 1, opened, opened, still))[1]
            gap = self._gap(market, self.ridges.ends[point, 0, ridge])
            excess = self._excess(grid, point, self._onto(gap, market), held)[0]
            value += excess * _cusp(np.abs(gap) / deviation)[0]
        return value

    def hedge(
        self, point: int, opened: Floats, held: Floats, draws: Draws, closed: Floats
    ) -> Carry:
        """Over the step from a point."""
        market, end = self.process.observe(point, opened), self.process.observe(point + 1, closed)
        surprise = self.process.surprise(point + 1, opened, closed, draws.normal)
        jumping = self.process.jumping(point + 1)
        # The surface already allows for the jumps' mean.
        calm = _moved(market, -jumping.moments[0]) if jumping else market
        here, gains = self._read(0, point, calm, held, surprise)
        if jumping:
            # What a jump gains is made fair by another, which is drawn as if one were certain.
            forced, jumps = jumping.forced(draws), jumping.drawn(draws)
            shadow = self._read(0, point, _moved(calm, forced), held)[0]
            shadow -= self.luck(point, calm, held, jumping, forced)
            there, gains = self._read(0, point, _moved(calm, jumps), held, surprise)
            gains += there - here - jumping.chance * (shadow - here)
            end = _moved(end, -jumps)
        carry = Carry()
        for ridge in range(self.ridges.count):
            order, own = self._order(ridge, point, (market, end), held, surprise)
            carry, gains = carry.then(order), gains + own
        return Carry(carry.paid - gains, carry.kept)

    def expose(
        self, point: int, market: Market, held: Floats, surprise: Surprise
    ) -> tuple[Floats, Floats]:
        """The surface's slope in each of the model's variables, and its change with a surprise."""
        axes, (slope, change) = (
            self.chart.read(point, market, held),
            np.zeros((2, *surprise.move.shape)),
        )
        linear = np.array([(axis.slope * surprise.move).sum(axis=0) for axis in axes])
        for number, axis in enumerate(axes):
            unit, paired = Motion.of(axes, None), Motion.of(axes, None)
            unit.shift[number] = 1
            paired.product[number] += linear
            paired.product[:, number] += linear
            for motion in (unit, paired):
                self.chart.reshape(point, market, motion)
            first, second = (self._read_at(0, point, motion)[1] for motion in (unit, paired))
            slope += first * axis.slope
            change += second * axis.slope + first * axis.bend * surprise.move
        return slope, change

    def luck(
        self, point: int, calm: Market, held: Floats, jumping: Jumping, forced: Floats
    ) -> Floats | float:
        """The part of a value after forced jumps that is down to their size, with a mean of zero:
        a parabola through the values at their mean and √3 deviations either way."""
        if jumping.chance < FREQUENT_JUMPS:
            return 0.0
        (mean, own), assets = jumping.moments / jumping.chance, len(forced)
        typical, luck = _moved(calm, mean), np.zeros(forced.shape[1])
        middle = self._read(0, point, typical, held)[0]
        ways = np.eye(assets)[..., None]
        for weight in ways if assets <= 2 else [self.chart.read(point, typical, held)[0].slope]:
            lean = own * weight + (jumping.chance - 1) * mean * (weight * mean).sum(axis=0)
            variance = (weight * lean).sum(axis=0)
            scale = np.where(variance > 0, (3 * variance) ** -0.5, 0)
            up, down = (
                self._read(0, point, _moved(typical, way * scale * lean), held)[0]
                for way in (3, -3)
            )
            z = scale * (weight * (forced - mean)).sum(axis=0)
            luck += ((up - down) * z + (up + down - 2 * middle) * (z**2 - 1 / 3)) / 2
        return luck

    def _gap(self, market: Market, place: float) -> Floats:
        return np.asarray(self.ridges.normal @ market.log_return - place)

    def _onto(self, gap: Floats, market: Market) -> Market:
        return _moved(market, -np.outer(self.ridges.approach, gap.clip(-9, 9)))

    def _across(self, surprise: Surprise) -> tuple[Floats, Floats]:
        """The move across the ridges, and its deviation."""
        normal = np.zeros((len(surprise.move), 1))
        normal[: self.process.assets, 0] = self.ridges.normal
        variance = np.maximum(surprise.covariance(normal, normal), 1e-18)
        return (normal * surprise.move).sum(axis=0), np.sqrt(variance)

    def _payoff(self, point: int, market: Market, held: Floats) -> Floats:
        return np.asarray(np.nan_to_num(self.claim.quote(point, market, held).value))

    def _excess(self, grid: int, point: int, market: Market, held: Floats) -> tuple[Floats, Floats]:
        """By how much exercise on a ridge beats waiting a step there, or 0; and the payoff."""
        payoff = self._payoff(point, market, held)
        return (payoff - self._read(grid, point, market, held)[0].clip(0)).clip(0), payoff

    def _order(
        self, ridge: int, point: int, ends: tuple[Market, Market], held: Floats, surprise: Surprise
    ) -> tuple[Carry, Floats]:
        """To exercise as soon as the path touches a ridge, if that is best; and its own hedge. The
        bridge between the step's ends gives the chance of a touch, and its mean time."""
        gaps = list(map(self._gap, ends, self.ridges.ends[point, :, ridge]))
        (move, deviation), (opening, closing) = self._across(surprise), map(self._onto, gaps, ends)
        (start, end), crossed = np.abs(gaps) / deviation, gaps[0] * gaps[1] < 0
        excess, first = self._excess(0, point, opening, held)
        gains = excess * _cusp(start)[1] * np.where(gaps[0] < 0, -move, move) / deviation
        chance = np.where(crossed, 1, np.exp(-2 * start * end) * (start < RIDGE_REACH)) * (
            excess > 0
        )
        when = np.minimum(start * mills_ratio(start + end), 1)
        paid = first + when * (self._payoff(point + 1, closing, held) - first)
        return Carry(chance * paid, 1 - chance), gains

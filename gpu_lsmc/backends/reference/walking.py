"""Paths that run forward under a script, a period at a time. Mirrors scripts/walk.h."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from gpu_lsmc.backends.reference import splines
from gpu_lsmc.backends.reference.draws import StepDraws
from gpu_lsmc.base.arrays import Floats, Integers, Mask
from gpu_lsmc.contracts.scripts.claim import as_script
from gpu_lsmc.contracts.scripts.running import Scene, Turn
from gpu_lsmc.contracts.scripts.terms import Term
from gpu_lsmc.simulation.plan import Member, Simulation
from gpu_lsmc.simulation.scripts import JUMP_UNIT, WATCH_BLOCK


def or_zero(x: Floats) -> Floats:
    return np.where(np.isfinite(x), x, 0)


def squeezed(y: Floats) -> Floats:
    return np.asarray(y / np.sqrt(1 + y * y))


class Location(NamedTuple):
    """Where paths lie on a period's sheets."""

    cell: Integers
    weights: Floats
    """[4, paths]: of the cell's splines."""
    variables: Floats

    def terms(self, products: Sequence[Term], shocks: Floats | None) -> Floats:
        """Without shocks, only the value's."""
        rows = []
        for variables, shock, _ in products:
            power = self.variables[list(variables)].prod(axis=0)
            if shock is None or shocks is not None:
                rows.append(power if shock is None or shocks is None else power * shocks[shock])
        return np.array(rows)


class Frame(NamedTuple):
    cells: int
    scales: Floats
    """[variables, (centre, sharpness, low, high)], as in scripts/sheets.h."""

    def find(self, variables: Floats) -> Location:
        centre, sharpness, low, high = self.scales.T[..., None]
        scaled = or_zero((variables - centre) * sharpness)
        share = (squeezed(scaled[0].clip(-1e6, 1e6)) - low[0]) / (high[0] - low[0])
        place = self.cells * share.clip(0, 1)
        cell = np.minimum(place.astype(int), self.cells - 1)
        return Location(cell, splines.cubic_weights(place - cell), scaled.clip(low, high))


class Page(NamedTuple):
    """One grid's sheets at one period."""

    frame: Frame
    coefficients: Floats
    """[modes, terms, knots]."""


@dataclass(frozen=True)
class Policy:
    """How the choices at a point are made."""

    grid: int = 0
    page: Page | None = None
    """Without one, going on is worth nothing."""
    urge: Sequence[Mask] | None = None


@dataclass
class _Period:
    """What it has brought, while the contract lived."""

    location: Location
    mode: Integers
    slopes: Floats
    """[variables that have shocks, assets, paths]."""
    move: Any = 0.0
    variance: Any = 0.0
    jump: Any = 0.0
    edges: Any = ()
    """In its last step."""


@dataclass
class Walkers:
    member: Member
    market: Simulation
    state: Floats
    period: _Period | None = field(default=None, init=False)

    def __post_init__(self) -> None:
        self.claim, self.process = as_script(self.market.claim), self.market.process
        self.own, self.variables = np.split(self.state, [len(self.process.start)])
        zeros: Floats = np.zeros(self.state.shape[1])
        self.ending = self.value = self.cash = self.held = zeros

    def opening(self, period: int) -> int:
        return int(self.market.timeline.dates[period - 1]) if period else 0

    def scene(self, point: int) -> Scene:
        return self.claim.scene(point, self.process.observe(point, self.own))

    def _mode(self, slots: Floats) -> Integers:
        flags = self.claim.contract.flags
        return np.asarray(2 ** np.arange(flags) @ (slots[:flags] == 1))

    def _read(
        self, page: Page, mode: Integers, location: Location, terms: Floats, first: int = 0
    ) -> Floats:
        knots, kinds = location.cell + np.arange(4)[:, None], np.arange(first, len(terms))
        own = page.coefficients[mode, kinds[:, None, None], knots]
        return np.asarray(((own * location.weights).sum(axis=1) * terms[first:]).sum(axis=0))

    def play(self, point: int, scene: Scene, policy: Policy) -> Floats:
        """Returns the choices that were taken."""

        def value(slots: Floats) -> Floats:
            assert policy.page
            location = policy.page.frame.find(scene.read(self.claim.contract.variables, slots))
            terms = location.terms(self.claim.products, None)
            return self._read(policy.page, self._mode(slots), location, terms)

        due = list(self.claim.due(point, policy.grid))
        turn = Turn(due, scene, value if policy.page else None, policy.urge)
        ledger = turn.play(self.claim.ledger(self.variables, self.ending))
        self.variables, self.ending = ledger.slots[: len(self.variables)], ledger.ending
        self.cash, self.held = ledger.cash, ledger.held
        self.value = self.value + self.claim.discount[point] * self.cash
        return ledger.chosen

    def open_period(self, period: int, frame: Frame) -> Location:
        scene, contract = self.scene(self.opening(period)), self.claim.contract
        location = frame.find(scene.read(contract.variables, self.variables))
        slopes = np.array([scene.read(own, self.variables) for own in contract.slopes.values()])
        self.period = _Period(location, self._mode(self.variables), or_zero(slopes))
        return location

    def terms(self) -> Floats:
        """Of the period that has just ended."""
        period = self.period
        assert period
        lead, *others = (period.slopes * period.move[: self.process.assets]).sum(axis=1)
        powers = lead**2 - period.variance, lead**3 - 3 * lead * period.variance
        shocks = np.array(
            [
                lead,
                *powers,
                period.move[-1],
                period.jump / JUMP_UNIT + 0 * lead,
                *others,
                *period.edges,
            ]
        )
        return period.location.terms(self.claim.products, shocks)

    def hedge(self, page: Page) -> Floats:
        """What it has gained over the period, in the money of its opening."""
        period = self.period
        assert period
        first = sum(term.shock is None for term in self.claim.products)
        return self._read(page, period.mode, period.location, self.terms(), first)

    def walk(
        self,
        period: int,
        policy: Policy,
        purpose: int,
        draws: Integers,
        branch: int = 0,
        dispersion: float = 1,
    ) -> Iterator[int]:
        """Yields each point, once it is played. `policy` is for the last."""
        last, sides = self.opening(period + 1), len(self.ending) // len(draws)
        for point in range(self.opening(period) + 1, last + 1):
            step = StepDraws(self.member, purpose, draws, sides, point, branch)
            step.normal *= dispersion
            self._step(point, step, policy if point == last else Policy(policy.grid))
            yield point

    def _step(self, point: int, draws: StepDraws, policy: Policy) -> None:
        process, lives = self.process, self.ending == 0
        opened = process.pay(point, self.own)
        self.own = process.advance(point, opened, draws)
        surprise, before = (
            process.surprise(point, opened, self.own, draws.normal),
            process.observe(point - 1, opened),
        )
        known = {"opened_S": before.spot, "opened_log_return": before.log_return}
        known["move"] = surprise.move
        if process.factors:
            slope = surprise.covariance(*np.eye(2)[..., None]) / surprise.deviation[0] ** 2
            known |= {"opened_factor": before.factor, "leverage": or_zero(slope)[None]}
        if jumping := process.jumping(point):
            known["jump"] = jumping.drawn(draws)
        if self.claim.contract.watches:
            known["uniform"] = draws.more(WATCH_BLOCK, np.arange(len(lives)))
        if period := self.period:
            lead = np.zeros(surprise.move.shape)
            lead[: process.assets] = period.slopes[0]
            period.move += np.where(lives, surprise.move, 0)
            period.variance += np.where(lives, surprise.covariance(lead, lead), 0)
            if jumping:
                period.jump += lives * (
                    period.slopes[0] * (known["jump"] - jumping.moments[0])
                ).sum(axis=0)
        scene = self.claim.scene(point, process.observe(point, self.own), known, surprise)
        if period and point in self.market.timeline.dates:
            edges = np.zeros((self.claim.contract.edge_shocks, len(lives)))
            for block, shock, tree in self.claim.contract.edges:
                if self.claim.agenda.due[point, block]:
                    edges[shock] += scene.read([tree], self.variables)[0]
            period.edges = lives * or_zero(edges)
        self.play(point, scene, policy)

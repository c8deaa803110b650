"""A contract on a timeline: which blocks are due at each point, and the numbers that they read."""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property, lru_cache
from itertools import count
from typing import Any, NamedTuple, Self

import numpy as np

from gpu_lsmc.base.arrays import Floats, Integers, Mask
from gpu_lsmc.contracts.expressions.tree import ordered
from gpu_lsmc.contracts.scripts.binding import Contract
from gpu_lsmc.contracts.scripts.cpp import Translation
from gpu_lsmc.contracts.scripts.program import Action, Choice
from gpu_lsmc.contracts.scripts.running import Ledger, Scene, Turn
from gpu_lsmc.contracts.scripts.terms import choose_terms
from gpu_lsmc.models.equity import EquityModel
from gpu_lsmc.models.jump_diffusion import spots_less_shift
from gpu_lsmc.parts import Claim, Code, Market, Numbers, Quote
from gpu_lsmc.parts.surprises import LEAST_SURVIVAL, Surprise
from gpu_lsmc.parts.timeline import Timeline

_REACH = 0.7
"""In the deviation that an asset has left: how far behind a rival stops mattering."""


class Agenda(NamedTuple):
    due: Integers
    """[points, blocks]: on how many of the grids of dates. The second has every other date of an
    American's exercise."""
    entries: Floats
    """[points, lists]."""

    @classmethod
    def of(cls, contract: Contract, timeline: Timeline, exercise: Floats, thinned: bool) -> Self:
        """`exercise` has the times of exercise."""
        program = contract.program
        due = np.zeros((timeline.steps + 1, len(program.blocks)), int)
        entries = np.zeros((len(due), len(program.lists)))
        for at, (block, dates) in enumerate(zip(program.blocks, contract.dates, strict=True)):
            if block.occasion == "exercise":
                points = timeline.points_at(exercise)
                due[points, at] = 2
                due[points[-2::-2], at] -= thinned * (points[-2::-2] > 0)
            elif dates is None:
                due[:, at] = 2
            else:
                points = timeline.points_at(dates.years[dates.ahead])
                due[points, at] = 2
                for node in (node for node in ordered(*block.trees()) if node.kind == "entry"):
                    listed = np.array(program.lists[node.index or 0].entries)
                    entries[points, node.index or 0] = listed[dates.ahead]
        return cls(due, entries)


@lru_cache(maxsize=64)
def _translation(contract: Contract, degree: int) -> Translation:
    traits = len(contract.variables), list(contract.slopes)[1:], contract.edge_shocks
    return Translation(contract, choose_terms(*traits, contract.factor, contract.jumps, degree))


class ScriptClaim(Claim):
    """Its state is the script's variables. The model's rate includes any hazard rate."""

    checked = True

    def __init__(
        self,
        contract: Contract,
        agenda: Agenda,
        model: EquityModel,
        timeline: Timeline,
        degree: int,
    ) -> None:
        self.contract, self.agenda, self.timeline, self.degree = contract, agenda, timeline, degree
        program, translation = contract.program, _translation(contract, degree)
        self.products, self.variables, self.spot = translation.terms, [], model.each("spot")
        self.start = np.array([start.value for start in program.starts])
        self.discount, self.log_spots = (
            model.discount(timeline),
            np.array(list(map(math.log, spots_less_shift(model)))),
        )
        self.code = Code("Script", ("scripts/ledger.h",), translation.text)
        self.columns = {key: self._column(*key, model) for key in translation.columns}
        choosing = agenda.due[:, [bool(block.choices()) for block in program.blocks]]
        self.choosing: Integers = choosing.max(axis=1, initial=0)
        priced = agenda.due[
            :, [any(t.uses("S") for t in block.trees()) for block in program.blocks]
        ]
        own = [self.discount, priced.any(axis=1), agenda.due.max(axis=1), self.choosing, agenda.due]
        self.numbers = Numbers(
            np.array([*self.log_spots, *(node.value for node in translation.numbers)]),
            np.column_stack([*own, *self.columns.values()]),
        )

    def _column(self, kind: str, index: int, model: EquityModel) -> Floats:
        times, lengths = self.timeline.times, self.timeline.lengths
        interest = -np.diff(np.log(self.discount), prepend=0)
        steps: Floats = np.diff(times, prepend=0)  # Paths that start later stood still till then.
        match kind:
            case "t" | "entry":
                return np.asarray(times if kind == "t" else self.agenda.entries[:, index])
            case "dt":
                return steps
            case "growth":
                return np.asarray(np.exp(interest))
            case "defaults":
                mean_growth = np.divide(
                    np.expm1(interest), interest, 1 + 0 * times, where=interest != 0
                )
                return np.asarray(self.contract.hazard_rate * lengths * mean_growth)
            case "weight":
                elapsed = self.contract.years_averaged + times
                return np.asarray(np.divide(steps, elapsed, 1 + 0 * times, where=elapsed > 0))
            case "retained":
                return np.exp(-getattr(model, "reversion", 0) * lengths).clip(LEAST_SURVIVAL)
            case "nearness":
                left = model.total_variance(np.maximum(times[-1] - times, lengths[-1])).mean(axis=1)
                return np.asarray(1 / (_REACH * np.sqrt(left)).clip(1e-3))
        shift = model.each("shift")[index] * np.exp(model.log_growth(times)[:, index])
        return np.asarray(shift if kind == "shift" else np.append(shift[0], shift[:-1]))

    def quote(self, point: int, market: Market, state: Floats) -> Quote:
        """It has no one exercise value."""
        return Quote(0 * market.spot[0], market.spot[:0])

    @property
    def has_rule(self) -> bool:
        """Whether any choice needs the value of going on."""
        return bool(self.choosing[:-1].any())

    @property
    def modes(self) -> int:
        return int(2**self.contract.flags)

    def scene(
        self,
        point: int,
        now: Market,
        step: dict[str, Any] | None = None,
        surprise: Surprise | None = None,
    ) -> Scene:
        """`step` has the leaves that tell of the step to the point; without it, there was none."""
        known: dict[str, Any] = defaultdict(dict)
        for (kind, index), column in self.columns.items():
            known[kind][index] = column[point]
        known |= {"S": now.spot, "log_return": now.log_return, "factor": now.factor}
        known |= {
            "opened_S": now.spot,
            "opened_log_return": now.log_return,
            "opened_factor": now.factor,
        }
        known |= {"jump": 0 * now.spot, "leverage": np.zeros(1)}
        known |= {"log_spot": self.log_spots, "uniform": np.ones(self.contract.watches)}
        return Scene(known | (step or {}), surprise)

    def due(self, point: int, grid: int) -> Iterator[tuple[Action | Choice, int]]:
        """For a `Turn`."""
        numbers = count()
        for block, grids in zip(self.contract.program.blocks, self.agenda.due[point], strict=True):
            for step in block.steps:
                number = next(numbers) if isinstance(step, Choice) else 0
                if grids > grid:
                    yield step, number

    def ledger(self, variables: Floats, ending: Floats) -> Ledger:
        slots = np.zeros((self.contract.program.slots, len(ending)))
        slots[: len(variables)] = variables
        return Ledger(slots, ending, *np.zeros((3, len(ending))))

    def today(self, held: float | None = None) -> Ledger:
        """If going on is worth so much. Without that, no choice is taken."""
        scene = self.scene(0, Market(self.spot[:, None], 0 * self.spot[:, None], np.ones((1, 1))))
        steps = [due for due in self.due(0, 0) if held is not None or isinstance(due[0], Action)]
        with np.errstate(all="ignore"):
            turn = Turn(steps, scene, lambda _: np.full(1, held or 0.0))
            return turn.play(self.ledger(self.start[:, None], np.zeros(1)))

    def value_today(self, held: float) -> float:
        ledger = self.today(held)
        return float(ledger.cash[0] + ledger.held[0])

    @cached_property
    def floor(self) -> float:
        """What the holder can be sure of today."""
        value = self.value_today(-1e300) if self.agenda.due[0].any() else -math.inf
        return value if value > -1e299 else -math.inf

    def paying_points(self) -> Mask:
        """Where money may change hands, or the contract end."""
        blocks = self.contract.program.blocks
        paying = [any(action.kind != "set" for action in block.actions()) for block in blocks]
        points = np.asarray(self.agenda.due[:, paying].any(axis=1))
        points[-1] = True
        return points


def as_script(claim: Claim) -> ScriptClaim:
    assert isinstance(claim, ScriptClaim)
    return claim

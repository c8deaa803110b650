"""One date of a contract, in NumPy. Mirrors what cpp.py writes, and scripts/ledger.h."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gpu_lsmc.base.arrays import Floats, Mask
from gpu_lsmc.contracts.expressions.translate import evaluate
from gpu_lsmc.contracts.expressions.tree import Node
from gpu_lsmc.contracts.scripts.program import Action, Choice
from gpu_lsmc.parts.normal import mills_ratio, normal_chance
from gpu_lsmc.parts.surprises import Surprise


@dataclass
class Ledger:
    """Money is the date's own. The last axis is paths."""

    slots: Floats
    ending: Floats
    """0 while the contract lives."""
    cash: Floats
    """NaN once anything was undefined."""
    held: Floats
    """The value of going on."""
    chosen: Floats
    """A bit for each choice that was taken."""


@dataclass(frozen=True)
class Scene:
    """What a script can read at a point."""

    known: Mapping[str, Any]
    """For each kind of leaf, its values by index."""
    surprise: Surprise | None = None

    def read(self, trees: Sequence[Node], slots: Floats) -> Floats:
        """[trees, paths]."""

        def leaf(node: Node, arguments: list[Any]) -> Any:
            if node.kind in ("normal", "mills"):
                return (normal_chance if node.kind == "normal" else mills_ratio)(arguments[0])
            if node.kind != "variance":
                return np.atleast_1d(
                    (slots if node.kind == "slot" else self.known[node.kind])[node.index or 0]
                )
            if self.surprise is None:
                return np.zeros(1)
            slopes = np.zeros(self.surprise.move.shape)
            slopes[: len(arguments)] = np.broadcast_arrays(*arguments)
            return self.surprise.covariance(slopes, slopes)

        return np.array([np.broadcast_to(v, slots.shape[1]) for v in evaluate(trees, leaf)])


@dataclass(frozen=True)
class Turn:
    """The steps that are due at a point, each with its number if it is a choice."""

    steps: Sequence[tuple[Action | Choice, int]]
    scene: Scene
    value: Callable[[Floats], Floats] | None = None
    """Of going on, from the slots."""
    urge: Sequence[Mask] | None = None
    """Where each choice is taken, in place of the best."""

    def play(self, ledger: Ledger, first: int = 0) -> Ledger:
        for at in range(first, len(self.steps)):
            step, number = self.steps[at]
            if isinstance(step, Choice):
                return self._choose(step, number, ledger, at + 1)
            ledger = self._act(step, ledger, ledger.ending == 0)
        if not self.value:
            return ledger
        return replace(ledger, held=np.where(ledger.ending == 0, self.value(ledger.slots), 0))

    def _choose(self, choice: Choice, number: int, ledger: Ledger, rest: int) -> Ledger:
        offered, taken = _guarded(ledger, ledger.ending == 0, choice.guard), ledger
        for action in choice.actions:
            taken = self._act(action, taken, offered & (taken.ending == 0))
        taken, left = taken if choice.ends else self.play(taken, rest), self.play(ledger, rest)
        gain = choice.sign * ((taken.cash + taken.held) - (left.cash + left.held))
        better = (gain > 0) | np.isnan(taken.cash)
        takes = offered & (self.urge[number] if self.urge else better)
        taken = replace(taken, chosen=taken.chosen + 2**number)
        return Ledger(**{n: np.where(takes, own, vars(left)[n]) for n, own in vars(taken).items()})

    def _act(self, action: Action, ledger: Ledger, alive: Mask) -> Ledger:
        if not (on := _guarded(ledger, alive, action.guard)).any():
            return ledger
        if action.value is None:
            return replace(ledger, ending=np.where(on, action.target, ledger.ending))
        (value,) = self.scene.read([action.value], ledger.slots)
        cash = ledger.cash + np.where(on, value * (action.kind == "pay"), 0)
        if action.kind == "pay":
            return replace(ledger, cash=cash)
        slots = ledger.slots.copy()
        slots[action.target, on] = value[on]
        return replace(ledger, cash=cash, slots=slots)


def _guarded(ledger: Ledger, alive: Mask, guard: Node | None) -> Mask:
    return alive & (ledger.slots[guard.index or 0] != 0) if guard else alive

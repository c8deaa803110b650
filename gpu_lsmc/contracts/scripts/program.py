"""A parsed script. Conditions have become guards, so a block is a flat list of steps.

Beyond a formula's, its expressions have these kinds of node:

    constant              a value that is set today, and never again
    slot                  a variable; or past those, a name or a guard that lasts for one block
    entry                 of a list, for the date in hand
    dt, growth, defaults  a step's years, what money grows by in it, and its expected defaults
    opened                its child, at the prices with which the step opened
    bridge_low, _high     its child's extreme over the step, until any jump
    touch                 the share of the step by which its first child met its second
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from typing import Literal, NamedTuple, Self

from gpu_lsmc.contracts.expressions.tree import Node, Rewriting, ordered

Change = Callable[[Node], Node]
Occasion = Literal["dates", "maturity", "exercise", "always", "default"]


class Listing(NamedTuple):
    name: str
    """How an error refers to it."""
    entries: tuple[float | date, ...]


@dataclass(frozen=True)
class Action:
    kind: Literal["set", "pay", "end"]
    guard: Node | None
    value: Node | None = None
    target: int = 0
    """The slot that is set, or the ending's number, from 1."""

    def trees(self) -> list[Node]:
        return [tree for tree in (self.guard, self.value) if tree]

    def rewritten(self, change: Change) -> Self:
        guard, value = (tree and change(tree) for tree in (self.guard, self.value))
        return replace(self, guard=guard, value=value)


@dataclass(frozen=True)
class Choice:
    sign: int
    """+1 for the holder, who wants the value high, and −1 for the issuer."""
    guard: Node | None
    actions: tuple[Action, ...]

    @property
    def ends(self) -> bool:
        return any(action.kind == "end" and not action.guard for action in self.actions)

    def rewritten(self, change: Change) -> Self:
        actions = tuple(action.rewritten(change) for action in self.actions)
        return replace(self, guard=self.guard and change(self.guard), actions=actions)


@dataclass(frozen=True)
class Block:
    occasion: Occasion
    steps: tuple[Action | Choice, ...]
    schedule: Listing | Node | None = None
    """Its dates, or how many."""
    place: str = ""
    """How an error refers to it."""

    def actions(self) -> Iterator[Action]:
        for step in self.steps:
            yield from step.actions if isinstance(step, Choice) else (step,)

    def choices(self) -> list[Choice]:
        return [step for step in self.steps if isinstance(step, Choice)]

    def trees(self) -> list[Node]:
        guards = [choice.guard for choice in self.choices() if choice.guard]
        return [*(tree for action in self.actions() for tree in action.trees()), *guards]


@dataclass(frozen=True)
class Program:
    blocks: tuple[Block, ...]
    constants: tuple[Node, ...]
    starts: tuple[Node, ...]
    """Of the variables."""
    lists: tuple[Listing, ...]
    """That the entries are of."""
    endings: tuple[str, ...]
    regressors: tuple[Node, ...]
    """If the script names them."""
    places: tuple[tuple[Node, str], ...]
    """How an error refers to each constant and start."""

    def nodes(self) -> Iterator[Node]:
        """Of all that is worked out on a path."""
        return ordered(*(tree for block in self.blocks for tree in block.trees()), *self.regressors)

    def uses(self, *kinds: str) -> bool:
        return any(node.kind in kinds for node in self.nodes())

    def actions(self) -> Iterator[Action]:
        return (action for block in self.blocks for action in block.actions())

    def choices(self) -> list[Choice]:
        return [choice for block in self.blocks for choice in block.choices()]

    def has(self, occasion: Occasion) -> bool:
        return any(block.occasion == occasion for block in self.blocks)

    @property
    def slots(self) -> int:
        return max([len(self.starts), *(a.target + 1 for a in self.actions() if a.kind == "set")])

    @property
    def continuous(self) -> bool:
        """Whether it watches the market between its dates."""
        return self.has("always") or self.uses("A")

    def rewritten(self, change: Change, only: tuple[Occasion, ...] = ()) -> Self:
        def steps(block: Block) -> tuple[Action | Choice, ...]:
            return tuple(step.rewritten(change) for step in block.steps)

        blocks = (
            replace(b, steps=steps(b)) if not only or b.occasion in only else b for b in self.blocks
        )
        return replace(self, blocks=tuple(blocks), regressors=tuple(map(change, self.regressors)))

    def renumbered(self, first: list[int]) -> Self:
        """With these slots first, in this order. Only they are variables then."""
        order = [*first, *(slot for slot in range(self.slots) if slot not in first)]

        def moved(node: Node) -> Node:
            return (
                replace(node, index=order.index(node.index or 0)) if node.kind == "slot" else node
            )

        def aimed(action: Action) -> Action:
            return (
                replace(action, target=order.index(action.target))
                if action.kind == "set"
                else action
            )

        def retargeted(step: Action | Choice) -> Action | Choice:
            if isinstance(step, Choice):
                return replace(step, actions=tuple(map(aimed, step.actions)))
            return aimed(step)

        program = self.rewritten(Rewriting(moved))
        blocks = (replace(b, steps=tuple(map(retargeted, b.steps))) for b in program.blocks)
        return replace(program, blocks=tuple(blocks), starts=tuple(self.starts[k] for k in first))

"""What a script has to remember, read from its own text."""

from gpu_lsmc.contracts.expressions.tree import TESTS, Node, ordered
from gpu_lsmc.contracts.scripts.program import Choice, Program

MOST_FLAGS = 2
"""Each doubles the modes. Any more are regressed on, as other variables are."""


def live_slots(program: Program) -> list[int]:
    """The variables that some block reads before it has set them."""
    live = _slots_in(*program.regressors)
    for block in program.blocks:
        settled: set[int] = set()
        for step in block.steps:
            actions = step.actions if isinstance(step, Choice) else (step,)
            trees = [tree for action in actions for tree in action.trees()]
            live |= _slots_in(*trees, *filter(None, [step.guard])) - settled
            if not isinstance(step, Choice) and step.kind == "set" and not step.guard:
                settled.add(step.target)
    return sorted(slot for slot in live if slot < len(program.starts))


def _slots_in(*trees: Node) -> set[int]:
    return {node.index or 0 for node in ordered(*trees) if node.kind == "slot"}


def assigned(program: Program, slot: int) -> list[Node]:
    return [a.value for a in program.actions() if a.kind == "set" and a.target == slot and a.value]


def flags_among(program: Program, slots: list[int]) -> list[int]:
    """Those that are only ever 0 or 1, and that no named regressor reads."""

    def is_binary(tree: Node, slot: int) -> bool:
        binary: set[Node] = set()
        for node in tree.walk():
            chooses = node.kind in ("max", "min", "where", "*")
            if (
                node.kind in TESTS
                or (node.kind == "number" and node.value in (0, 1))
                or (node.kind == "slot" and node.index == slot)
                or (chooses and binary.issuperset(node.children[-2:]))
            ):
                binary.add(node)
        return tree in binary

    return [
        slot
        for slot in slots
        if slot not in _slots_in(*program.regressors)
        and all(is_binary(tree, slot) for tree in (program.starts[slot], *assigned(program, slot)))
    ][:MOST_FLAGS]

"""Chooses the regression's variables from a script's live state. The first, the *lead*, is what the
value bends most along."""

from functools import reduce
from itertools import pairwise
from typing import NamedTuple

from gpu_lsmc.contracts.expressions.tree import Node, Spellings, apply, ordered
from gpu_lsmc.contracts.scripts.calculus import Prices
from gpu_lsmc.contracts.scripts.program import Program
from gpu_lsmc.contracts.scripts.state import assigned

MOST_VARIABLES = 8
_ARITHMETIC = ("+", "-", "*", "/", "**", "negative", "max", "min", "abs", "exp", "log", "sqrt")
_RANKS = 3
"""How many of the best, or worst, of several assets are told apart."""
FEW_ASSETS = 4
MANY_ASSETS = 12
"""Past so many, less is told apart and hedged, as the code would take minutes to compile."""


class _Index(NamedTuple):
    """The one function of the prices that the script makes most of."""

    level: Node
    others: list[Node]
    """What else the prices tell."""


def choose_variables(
    program: Program, flags: int, averages: list[int], prices: Prices, factor: bool, size: float
) -> list[Node]:
    """The first so many variables are `flags`, which are modes and are not regressed on. `size` is
    a typical price."""
    volatility = [apply("sqrt", apply("max", Node("factor"), 0))] * factor
    if program.regressors:
        return [*program.regressors, *volatility]
    index, kept = _index_of(program, prices, size), range(flags, len(program.starts))
    slots = {slot: Node("slot", index=slot) for slot in kept}
    logarithm = prices.logarithm(index.level)
    lead, first = logarithm or index.level, list[Node]()
    fixings = [slot for slot in kept if _is_fixing(program, slot, index.level)]
    direct = any(t.uses("S") for block in program.blocks[1:] for t in block.trees())
    if len(averages) == 1 and not direct:
        lead = slots.pop(averages[0])
        first = [index.level - lead]
    elif fixings:
        fixing = slots.pop(fixings[0])
        positive = logarithm and program.starts[fixings[0]].value > 0
        lead = lead - apply("ln", fixing) if positive else index.level - fixing
        first = [index.level]
    return [lead, *first, *volatility, *index.others, *slots.values()][:MOST_VARIABLES]


def _is_fixing(program: Program, slot: int, index: Node) -> bool:
    """Whether a variable is only ever the index as it once was, or its running extreme. Value then
    bends with the two's ratio."""
    spelling, values = Spellings(), assigned(program, slot)
    allowed, extremes = {spelling(index), spelling(Node("slot", index=slot))}, set[Node]()
    for node in ordered(*values):
        picks = node.kind in ("max", "min", "bridge_low", "bridge_high")
        if (picks and extremes.issuperset(node.children)) or spelling(node) in allowed:
            extremes.add(node)
    return bool(values) and extremes.issuperset(values)


def _index_of(program: Program, prices: Prices, size: float) -> _Index:
    """The smallest expression in nothing but prices and numbers that reads every asset; or else
    their geometric mean."""
    assets: dict[Node, frozenset[int]] = {}
    for node in program.nodes():
        if node.kind in ("S", "number", "literal"):
            assets[node] = frozenset([node.index or 0] * (node.kind == "S"))
        elif node.kind in _ARITHMETIC and all(child in assets for child in node.children):
            assets[node] = frozenset().union(*(assets[child] for child in node.children))
    read = sorted(frozenset().union(*assets.values()) or [0])
    spots = [Node("S", index=asset) for asset in read]
    logs = [prices.logarithm(spot) or spot for spot in spots]
    if len(spots) == 1:
        return _Index(spots[0], [])
    whole = next((node for node, own in assets.items() if len(own) == len(read)), None)
    if whole and whole.kind in ("max", "min"):
        terms = [term for term in _flattened(whole) if assets[term]]
        return _Index(whole, _rivals(whole.kind, terms, prices, size))
    if not whole:
        mean = reduce(Node.__add__, logs) * (1 / len(logs))
        whole = mean if prices.shifted else apply("exp", mean)
    if len(spots) > FEW_ASSETS:
        return _Index(whole, [])
    ratios = [one - other for one, other in pairwise(logs)]
    return _Index(whole, ratios if prices.logarithm(whole) else logs[1:])


def _flattened(extreme: Node) -> list[Node]:
    """The terms of a maximum of maxima, or a minimum of minima."""
    reached = {extreme: None}
    for node in reversed(list(extreme.walk())):
        if node in reached and node.kind == extreme.kind:
            reached |= dict.fromkeys(node.children)
    return [node for node in reached if node.kind != extreme.kind]


def _rivals(kind: str, terms: list[Node], prices: Prices, size: float) -> list[Node]:
    """How near the next in rank are to the first: 1 beside it, and 0 once out of reach. `nearness`
    is one over the deviation that is left. Of a few, also which is first, as they move unalike."""
    logs = [log for term in terms if (log := prices.logarithm(term))]
    if len(logs) < len(terms):
        logs = [term * Node("number", value=1 / size) for term in terms]
    ranked: list[Node] = []
    for rival in logs:
        for rank, holder in enumerate(ranked):
            other = "min" if kind == "max" else "max"
            ranked[rank], rival = apply(kind, holder, rival), apply(other, holder, rival)
        ranked = [*ranked, rival][: _RANKS - (len(terms) > MANY_ASSETS)]
    near = [apply("exp", -apply("abs", each - ranked[0]) * Node("nearness")) for each in ranked[1:]]
    return near + [apply("==", log, ranked[0]) for log in logs[1:] if len(logs) <= FEW_ASSETS]

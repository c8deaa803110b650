"""Hedges the jumps that a script's value has where a price meets a level on a date.

No polynomial in a step's shock follows such an *edge*. Whether the shock passes it, less the chance
that it does, has a mean of zero wherever the shock is normal.
"""

from typing import NamedTuple

from gpu_lsmc.contracts.expressions.tree import Node, Rewriting, Spellings, apply, ordered
from gpu_lsmc.contracts.scripts.calculus import Prices
from gpu_lsmc.contracts.scripts.program import Program

_MOST_EDGES = 6
_SHOCKS = 3
"""Any more edges share these. Their sizes are splines, and so may differ where they lie apart."""
_TINY = 1e-30


class Edge(NamedTuple):
    block: int
    shock: int
    tree: Node


def edges_of(program: Program, prices: Prices, jumps: bool) -> list[Edge]:
    """Of a lowered program: the comparisons of log prices in its dated blocks."""
    expected, spelling = Rewriting(lambda node: _expected(node, jumps)), Spellings()
    gaps: dict[tuple[int, int], Node] = {}
    for at, block in enumerate(program.blocks):
        for node in ordered(*block.trees()) if block.occasion in ("dates", "maturity") else ():
            if node.kind in ("<", "<=", ">", ">=") and not node.uses("S"):
                gap = node.children[0] - node.children[1]
                if not any(
                    n.kind == "slot" and (n.index or 0) >= len(program.starts) for n in gap.walk()
                ):
                    gaps.setdefault((at, spelling(gap)), gap)
    edges: list[Edge] = []
    for (at, _), gap in gaps.items():
        if len(edges) < _MOST_EDGES and (slopes := prices.slopes(gap)):
            weights = [expected(slope) * Node("retained") for slope in slopes]
            reached = centre = expected(gap)
            for asset, weight in enumerate(weights):
                reached += weight * Node("move", index=asset)
            deviation = apply("sqrt", apply("variance", *weights) + _TINY)
            tree = apply(">", reached, 0) - apply("normal", centre / deviation)
            edges.append(Edge(at, len(edges) % _SHOCKS, tree * apply(">", deviation, 1e-6)))
    return edges


def _expected(node: Node, jumps: bool) -> Node:
    """As it would be after a step with no surprise. `retained` is the share of a `move` that is
    left by the step's end."""
    if node.kind != "log_return":
        return node
    calm = node - Node("jump", index=node.index) if jumps else node
    return calm - Node("retained") * Node("move", index=node.index)

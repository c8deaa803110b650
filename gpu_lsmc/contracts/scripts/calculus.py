"""Logarithms and slopes of expressions in prices, as further expressions."""

import math
from collections.abc import Collection
from functools import reduce

from gpu_lsmc.contracts.expressions.tree import TESTS, Node, apply

_ONE = Node("literal", value=1.0)


class Prices:
    """What a model's prices are like. `shift` is a kind of node here, and so are `log_return` and
    `log_spot`, today's logarithm."""

    def __init__(self, assets: int, shifted: bool) -> None:
        self.assets, self.shifted = assets, shifted

    def logarithm(self, tree: Node, levels: Collection[int] = ()) -> Node | None:
        """None unless it is sure to be positive, as the slots that are `levels` are."""
        logs: dict[Node, Node | None] = {}
        for node in tree.walk():
            logs[node] = self._logarithm(node, [logs[child] for child in node.children], levels)
        return logs[tree]

    def _logarithm(
        self, node: Node, logs: list[Node | None], levels: Collection[int]
    ) -> Node | None:
        known = [log for log in logs if log]
        match node.kind:
            case "S" if not self.shifted:
                return Node("log_spot", index=node.index) + Node("log_return", index=node.index)
            case "number" | "literal" if node.value > 0:
                return Node(node.kind, value=math.log(node.value))
            case "slot" if node.index in levels:
                return apply("ln", node)
            case "exp":
                return node.children[0]
            case "*" | "/" | "over" | "max" | "min" if len(known) == 2:
                return apply({"*": "+", "/": "-", "over": "-"}.get(node.kind, node.kind), *known)
            case "+" if len(known) == 2:
                return apply("ln", node)
            case "sqrt" if known:
                return known[0] * 0.5
            case "**" if logs[0]:
                return logs[0] * node.children[1]
        return None

    def slopes(self, tree: Node) -> list[Node] | None:
        """In each asset's log return; None if it reads no price."""
        nodes, moving = list(tree.walk()), set[Node]()
        for node in nodes:
            if node.kind in ("S", "log_return") or (
                node.kind not in TESTS and moving.intersection(node.children)
            ):
                moving.add(node)
        if tree not in moving:
            return None
        shares: dict[Node, list[Node]] = {tree: [_ONE]}
        found: list[list[Node]] = [[] for _ in range(self.assets)]
        for node in (node for node in reversed(nodes) if node in shares):
            share = reduce(Node.__add__, shares[node])
            if node.kind == "S":
                share *= node - Node("shift", index=node.index) if self.shifted else node
            if not node.children:
                found[node.index or 0].append(share)
            for child, slope in zip(node.children, _partials(node), strict=True):
                if child in moving and slope:
                    shares.setdefault(child, []).append(share if slope is _ONE else share * slope)
        return [reduce(Node.__add__, own) if own else Node("literal") for own in found]


def _partials(node: Node) -> tuple[Node | None, ...]:
    if not node.children:
        return ()
    a, b = node.children[0], node.children[-1]
    match node.kind:
        case "+" | "-":
            return _ONE, _ONE if node.kind == "+" else -_ONE
        case "*":
            return b, a
        case "/" | "over":
            return _ONE / b, -node / b
        case "**":
            return b * node / a, node * apply("log", a)
        case "max" | "min":
            first = apply(">=" if node.kind == "max" else "<=", a, b)
            return first, _ONE - first
        case "where":
            holds = apply("!=", a, 0)
            return None, holds, _ONE - holds
        case "negative":
            return (-_ONE,)
        case "abs":
            return (apply("where", apply("<", a, 0), -1, 1),)
        case "exp":
            return (node,)
        case "sqrt":
            return (_ONE / (node * 2),)
    return (_ONE / a,)  # A logarithm.

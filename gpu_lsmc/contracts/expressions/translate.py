"""A tree's value in NumPy, and the same as C++. An undefined value is NaN, and spreads to
whatever reads it; `where` reads only the branch that it chooses.

`over` and `ln` are a quotient and a logarithm that are known to exist. Any kind of node that is not
an operation here is a *leaf*, whose meaning the caller gives.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gpu_lsmc.contracts.expressions.tree import COMPARISONS, Node, ordered

_TESTS: dict[str, Callable[..., Any]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
    "and": np.logical_and,
    "or": np.logical_or,
    "not": np.logical_not,
}
_NUMPY: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": lambda a, b: np.where(b != 0, a / b, np.nan),
    "**": lambda a, b: np.where(((a == 0) & (b < 0)) | np.isnan(a + b), np.nan, a**b),
    "negative": np.negative,
    "max": np.maximum,
    "min": np.minimum,
    "abs": np.abs,
    "exp": np.exp,
    "log": lambda x: np.where(x > 0, np.log(x), np.nan),
    "sqrt": np.sqrt,
    "over": np.divide,
    "ln": np.log,
    "where": lambda test, a, b: np.where(np.isnan(test), np.nan, np.where(test != 0, a, b)),
}
_CPP = {
    **{symbol: f"{{0}} {symbol} {{1}}" for symbol in "+-*"},
    **{symbol: f"indicator({{0}} {symbol} {{1}})" for symbol in COMPARISONS},
    "/": "quotient({0}, {1})",
    "**": "power({0}, {1})",
    "negative": "-{0}",
    "and": "indicator(holds({0}) & holds({1}))",
    "or": "indicator(holds({0}) | holds({1}))",
    "not": "indicator(!holds({0}))",
    "max": "max({0}, {1})",
    "min": "min({0}, {1})",
    "abs": "abs({0})",
    "exp": "exp({0})",
    "log": "logarithm({0})",
    "sqrt": "sqrt({0})",
    "over": "{0} / {1}",
    "ln": "log({0})",
    "where": "select(holds({0}), {1}, {2})",
}
_PARTIAL = ("/", "**", "log", "sqrt", "exp")
"""The operations that can be undefined, or overflow."""
_PASS_NAN_ON = ("+", "-", "*", "over", "negative", "abs", "sqrt")


def evaluate(roots: Sequence[Node], leaf: Callable[[Node, list[Any]], Any]) -> list[Any]:
    """`leaf` is given a node, and the values of any children."""
    values: dict[Node, Any] = {}
    for node in ordered(*roots):
        arguments = [values[child] for child in node.children]
        if node.kind in ("number", "literal"):
            values[node] = np.full(1, node.value)
        elif node.kind in _TESTS:
            undefined = np.isnan(arguments[0]) | np.isnan(arguments[-1])
            values[node] = np.where(undefined, np.nan, _TESTS[node.kind](*arguments))
        elif node.kind in _NUMPY:
            values[node] = _NUMPY[node.kind](*arguments)
        else:
            values[node] = leaf(node, arguments)
    return [values[root] for root in roots]


def jumps(tree: Node) -> bool:
    """Whether its value may jump."""
    return tree.uses(*_TESTS, "where")


def may_be_undefined(tree: Node) -> bool:
    return tree.uses(*_PARTIAL)


def statements(
    roots: Sequence[Node], leaf: Callable[[Node, list[str]], str]
) -> tuple[list[str], list[str]]:
    """C++ that uses the helpers in operations.h, and the name that each root has in it. `leaf` is
    given the numbers too, so that they stay out of the code."""
    lines: list[str] = []
    names: dict[Node, str] = {}
    doubtful: set[Node] = set()
    for node in ordered(*roots):
        arguments = [names[child] for child in node.children]
        if node.kind == "literal":
            value = f"Real({node.value!r})"
        elif node.kind in _CPP:
            value = _CPP[node.kind].format(*arguments)
            for child in node.children[:1] if node.kind == "where" else node.children:
                if child in doubtful and node.kind not in _PASS_NAN_ON:
                    value = f"unless_undefined({names[child]}, {value})"
        else:
            value = leaf(node, arguments)
        if node.kind in _PARTIAL or doubtful.intersection(node.children):
            doubtful.add(node)
        names[node] = f"v{len(lines)}"
        lines.append(f"const Lane {names[node]} = {value};")
    return lines, [names[root] for root in roots]

"""A tree's value in NumPy, and the same as C++. An undefined value is NaN, and spreads to
whatever reads it; `where` reads only the branch that it chooses."""

import operator
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.contracts.expressions.parser import COMPARISONS, Node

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
    "where": "select(holds({0}), {1}, {2})",
}
_PARTIAL = ("/", "**", "log", "sqrt", "exp")
"""The operations that can be undefined, or overflow."""
_PASS_NAN_ON = ("+", "-", "*", "negative", "abs", "sqrt")


def evaluate(tree: Node, variables: Mapping[str, Floats]) -> Floats:
    """`variables` holds S and A as [assets, paths], and K and t as [1, 1]."""
    stack: list[Any] = []
    for node in tree.walk():
        arguments = [stack.pop() for _ in node.children][::-1]
        if node.kind == "number":
            stack.append(np.full(1, node.value))
        elif node.kind in _TESTS:
            stack.append(np.where(np.isnan(sum(arguments)), np.nan, _TESTS[node.kind](*arguments)))
        elif node.children:
            stack.append(_NUMPY[node.kind](*arguments))
        else:
            stack.append(variables[node.kind][node.asset or 0])
    return np.broadcast_to(stack.pop(), variables["S"].shape[1])


def jumps(tree: Node) -> bool:
    """Whether its value may jump."""
    return any(node.kind in _TESTS or node.kind == "where" for node in tree.walk())


def constants(tree: Node) -> list[float]:
    """The tree's numbers, in the order in which `statements` reads them."""
    return [node.value for node in tree.walk() if node.kind == "number"]


def statements(tree: Node) -> list[str]:
    """The body of a C++ function of S, A, K, t and `number`, with the helpers in formula.h."""
    lines: list[str] = []
    stack: list[tuple[str, bool]] = []  # Each value's name, and whether it may be undefined.
    numbers = 0
    for node in tree.walk():
        arguments = [stack.pop() for _ in node.children][::-1]
        doubtful = [name for name, undefined in arguments if undefined]
        if node.kind == "number":
            value, numbers = f"number[{numbers}]", numbers + 1
        elif node.children:
            value = _CPP[node.kind].format(*(name for name, _ in arguments))
            read = arguments[:1] if node.kind == "where" else arguments
            for name, undefined in read:
                if undefined and node.kind not in _PASS_NAN_ON:
                    value = f"unless_undefined({name}, {value})"
        else:
            value = f"{node.kind}[{node.asset or 0}]" if node.kind in "SA" else node.kind
        stack.append((f"v{len(lines)}", bool(doubtful) or node.kind in _PARTIAL))
        lines.append(f"const Lane {stack[-1][0]} = {value};")
    return [*lines, f"return {stack[-1][0]};"]

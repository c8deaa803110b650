"""From text to a tree of known operations. No part of the text survives in the tree."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

from gpu_lsmc.base.errors import InputError
from gpu_lsmc.base.fields import quoted, suggestion
from gpu_lsmc.base.limits import (
    MAX_ASSETS,
    MAX_FORMULA_DEPTH,
    MAX_FORMULA_LENGTH,
    MAX_FORMULA_NODES,
)

_TOKEN = re.compile(
    r"\s*(?:(?P<token>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?|[A-Za-z_][A-Za-z_0-9]*"
    r"|\*\*|[<>=!]=|[-+*/<>(),\[\]])|(?P<stray>\S))"
)
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_BINDING = {"or": 1, "and": 2, **dict.fromkeys(COMPARISONS, 4), "+": 5, "-": 5, "*": 6, "/": 6}
_BINDING["**"] = 8
_PREFIXES = {"not": 3, "-": 7, "+": 7}
_ARGUMENTS = {"max": None, "min": None, "abs": 1, "exp": 1, "log": 1, "sqrt": 1, "where": 3}
_VARIABLES = ("S", "A", "K", "t")


@dataclass(frozen=True)
class Node:
    kind: str
    """`number`, a variable, a function, an operator, or `negative`."""
    children: tuple["Node", ...] = ()
    value: float = 0.0
    """Of a number."""
    asset: int | None = None
    """Of S[i] or A[i]."""

    def walk(self) -> Iterator["Node"]:
        """Every node, each after its children."""
        pending, seen = [self], []
        while pending:
            seen.append(pending.pop())
            pending += seen[-1].children
        return reversed(seen)

    def uses(self, kind: str) -> bool:
        return any(node.kind == kind for node in self.walk())


def _error(reason: str) -> InputError:
    return InputError(f"payoff: {reason}")


@lru_cache(maxsize=256)
def parse(text: str) -> Node:
    if len(text) > MAX_FORMULA_LENGTH:
        raise _error(f"at most {MAX_FORMULA_LENGTH:,} characters fit, not {len(text):,}")
    return _Parser(text.replace("−", "-")).whole()


class _Parser:
    """Precedence climbing, with Python's precedences."""

    def __init__(self, text: str) -> None:
        self.tokens = [(m.start(m.lastindex or 0), m[0].strip()) for m in _TOKEN.finditer(text)]
        self.tokens.append((len(text), ""))
        self.at = self.nodes = 0

    @property
    def next(self) -> str:
        return self.tokens[self.at][1]

    def unexpected(self, wanted: str) -> InputError:
        position, token = self.tokens[self.at]
        found = f"{quoted(token)} at character {position + 1}" if token else "the end"
        hint = "; write ** for a power" if token == "^" else ""
        return _error(f"expected {wanted}, but found {found}{hint}")

    def take(self, token: str) -> bool:
        found = self.next == token
        self.at += found
        return found

    def expect(self, token: str) -> None:
        if not self.take(token):
            raise self.unexpected(repr(token))

    def node(self, kind: str, *children: Node, value: float = 0, asset: int | None = None) -> Node:
        self.nodes += 1
        if self.nodes > MAX_FORMULA_NODES:
            raise _error(f"at most {MAX_FORMULA_NODES} numbers, variables and operations fit")
        return Node(kind, children, value, asset)

    def whole(self) -> Node:
        tree = self.expression(0, 0)
        if self.next:
            raise self.unexpected("an operator")
        return tree

    def expression(self, binding: int, depth: int) -> Node:
        if depth > MAX_FORMULA_DEPTH:
            raise _error(f"is nested more than {MAX_FORMULA_DEPTH} deep")
        left = self.operand(depth)
        while _BINDING.get(operator := self.next, 0) > binding:
            self.at += 1
            right = self.expression(_BINDING[operator] - (operator == "**"), depth + 1)
            if operator in COMPARISONS and self.next in COMPARISONS:
                raise _error("write a < b < c as a < b and b < c")
            left = self.node(operator, left, right)
        return left

    def operand(self, depth: int) -> Node:
        token = self.next
        if token in _PREFIXES:
            self.at += 1
            inner = self.expression(_PREFIXES[token], depth + 1)
            return inner if token == "+" else self.node(token.replace("-", "negative"), inner)
        if self.take("("):
            inner = self.expression(0, depth + 1)
            self.expect(")")
            return inner
        if re.match(r"\.?[0-9]", token):
            self.at += 1
            if not math.isfinite(float(token)):
                raise _error(f"{quoted(token)} is too large")
            return self.node("number", value=float(token))
        if not (token.isidentifier() and token.isascii()) or token in _BINDING:
            raise self.unexpected("a number, a variable or a function")
        self.at += 1
        return self.call(token, depth) if token in _ARGUMENTS else self.variable(token)

    def variable(self, name: str) -> Node:
        if name not in _VARIABLES:
            known = [*_VARIABLES, *_ARGUMENTS]
            hint = suggestion(name, _ARGUMENTS) or f"; use {', '.join(known)}"
            raise _error(f"{quoted(name)} is not a known name{hint}")
        if name not in "SA" or not self.take("["):
            return self.node(name)
        if not (re.fullmatch("[0-9]{1,4}", self.next) and int(self.next) < MAX_ASSETS):
            raise self.unexpected(f"an asset's number, 0 to {MAX_ASSETS - 1}")
        asset = int(self.next)
        self.at += 1
        self.expect("]")
        return self.node(name, asset=asset)

    def call(self, name: str, depth: int) -> Node:
        self.expect("(")
        arguments = [self.expression(0, depth + 1)]
        while self.take(","):
            arguments.append(self.expression(0, depth + 1))
        self.expect(")")
        wanted = _ARGUMENTS[name]
        if len(arguments) != (wanted or max(len(arguments), 2)):
            raise _error(f"{name} takes {wanted or 'two or more'}, not {len(arguments)} arguments")
        if wanted:
            return self.node(name, *arguments)
        result = arguments[0]
        for argument in arguments[1:]:
            result = self.node(name, result, argument)
        return result

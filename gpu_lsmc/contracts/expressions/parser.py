"""From text to a tree of known operations. No part of the text survives in the tree."""

import math
import re
from collections.abc import Iterable, Mapping
from functools import lru_cache, reduce
from typing import ClassVar

from gpu_lsmc.base import limits
from gpu_lsmc.base.errors import InputError
from gpu_lsmc.base.fields import quoted, suggestion
from gpu_lsmc.contracts.expressions.tree import COMPARISONS, Node

NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
NAME = r"[A-Za-z_][A-Za-z_0-9]*"
_TOKEN = re.compile(rf"{NUMBER}|{NAME}|\*\*|[<>=!]=|\S")
_BINDING = {"or": 1, "and": 2, **dict.fromkeys(COMPARISONS, 4), "+": 5, "-": 5, "*": 6, "/": 6}
_BINDING["**"] = 8
_PREFIXES = {"not": 3, "-": 7, "+": 7}
_ARGUMENTS = {"max": None, "min": None, "abs": 1, "exp": 1, "log": 1, "sqrt": 1, "where": 3}
_VARIABLES = ("S", "A", "K", "t")


@lru_cache(maxsize=256)
def parse(text: str) -> Node:
    parser = Parser(text)
    tree = parser.expression()
    if parser.next:
        raise parser.unexpected("an operator")
    return tree


class Parser:
    """Precedence climbing, with Python's precedences."""

    field = "payoff"
    functions: ClassVar[Mapping[str, int | None]] = _ARGUMENTS
    """With how many arguments each takes; None for two or more."""
    most_characters, most_nodes = limits.MAX_FORMULA_LENGTH, limits.MAX_FORMULA_NODES
    deepest = limits.MAX_FORMULA_DEPTH

    def __init__(self, text: str) -> None:
        if len(text) > self.most_characters:
            reason = f"at most {self.most_characters:,} characters fit, not {len(text):,}"
            raise InputError(f"{self.field}: {reason}")
        self.text = text.replace("−", "-")
        self.tokens = [*self.scan(), (len(text), "")]
        self.at = self.nodes = 0

    def scan(self) -> Iterable[tuple[int, str]]:
        """Each token, with its position."""
        return ((match.start(), match[0]) for match in _TOKEN.finditer(self.text))

    @property
    def next(self) -> str:
        return self.tokens[self.at][1]

    def error(self, reason: str, at: int | None = None) -> InputError:
        """About a token: by default the next."""
        return InputError(f"{self.field}: {reason}")

    def describe_next(self) -> str:
        position, token = self.tokens[self.at]
        return f"{quoted(token)} at character {position + 1}" if token else "the end"

    def unexpected(self, wanted: str) -> InputError:
        hint = "; write ** for a power" if self.next == "^" else ""
        return self.error(f"expected {wanted}, but found {self.describe_next()}{hint}")

    def take(self, token: str) -> bool:
        found = self.next == token
        self.at += found
        return found

    def expect(self, token: str) -> None:
        if not self.take(token):
            raise self.unexpected(repr(token))

    def node(self, kind: str, *children: Node, value: float = 0, index: int | None = None) -> Node:
        self.nodes += 1
        if self.nodes > self.most_nodes:
            raise self.error(f"at most {self.most_nodes:,} numbers, variables and operations fit")
        return Node(kind, children, value, index)

    def check_depth(self, depth: int) -> None:
        if depth > self.deepest:
            raise self.error(f"is nested more than {self.deepest} deep")

    def expression(self, binding: int = 0, depth: int = 0) -> Node:
        self.check_depth(depth)
        left = self.operand(depth)
        while _BINDING.get(operator := self.next, 0) > binding:
            self.at += 1
            right = self.expression(_BINDING[operator] - (operator == "**"), depth + 1)
            if operator in COMPARISONS and self.next in COMPARISONS:
                raise self.error("write a < b < c as a < b and b < c")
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
            return self.node("number", value=self.number())
        if not re.fullmatch(NAME, token) or token in _BINDING:
            raise self.unexpected("a number, a variable or a function")
        self.at += 1
        return self.call(token, depth) if token in self.functions else self.variable(token)

    def number(self) -> float:
        if not math.isfinite(number := float(self.next)):
            raise self.error(f"{quoted(self.next)} is too large")
        self.at += 1
        return number

    def variable(self, name: str) -> Node:
        if name not in _VARIABLES:
            known = [*_VARIABLES, *_ARGUMENTS]
            hint = suggestion(name, _ARGUMENTS) or f"; use {', '.join(known)}"
            raise self.error(f"{quoted(name)} is not a known name{hint}")
        if name not in "SA" or not self.take("["):
            return self.node(name)
        if not (re.fullmatch("[0-9]{1,4}", self.next) and int(self.next) < limits.MAX_ASSETS):
            raise self.unexpected(f"an asset's number, 0 to {limits.MAX_ASSETS - 1}")
        asset = int(self.next)
        self.at += 1
        self.expect("]")
        return self.node(name, index=asset)

    def call(self, name: str, depth: int) -> Node:
        at = self.at - 1
        self.expect("(")
        arguments = [self.expression(0, depth + 1)]
        while self.take(","):
            arguments.append(self.expression(0, depth + 1))
        self.expect(")")
        wanted = self.functions[name]
        if len(arguments) != (wanted or max(len(arguments), 2)):
            reason = f"{name} takes {wanted or 'two or more'}, not {len(arguments)} arguments"
            raise self.error(reason, at)
        if wanted:
            return self.node(name, *arguments)
        return reduce(lambda so_far, argument: self.node(name, so_far, argument), arguments)

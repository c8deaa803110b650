"""An expression as a tree of known operations, whose branches may be shared."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
TESTS = (*COMPARISONS, "and", "or", "not")


@dataclass(frozen=True, eq=False, repr=False)
class Node:
    kind: str
    """`number`, a variable, a function, an operator, or `negative`."""
    children: tuple["Node", ...] = ()
    value: float = 0.0
    """Of a number."""
    index: int | None = None
    """Which of its kind, as in S[i]."""

    def walk(self) -> Iterator["Node"]:
        return ordered(self)

    def uses(self, *kinds: str) -> bool:
        return any(node.kind in kinds for node in self.walk())

    def __add__(self, other: "Node | float") -> "Node":
        return apply("+", self, other)

    def __sub__(self, other: "Node | float") -> "Node":
        return apply("-", self, other)

    def __mul__(self, other: "Node | float") -> "Node":
        return apply("*", self, other)

    def __truediv__(self, other: "Node | float") -> "Node":
        """By what is known not to be zero."""
        return apply("over", self, other)

    def __neg__(self) -> "Node":
        return apply("negative", self)


def apply(kind: str, *arguments: Node | float) -> Node:
    """A plain number becomes a `literal`: one that is part of a method, and not of a contract."""
    nodes = (a if isinstance(a, Node) else Node("literal", value=float(a)) for a in arguments)
    return Node(kind, tuple(nodes))


def ordered(*roots: Node) -> Iterator[Node]:
    """Every node once, each after its children."""
    pending, seen = [(root, False) for root in reversed(roots)], set()
    while pending:
        node, opened = pending.pop()
        if opened:
            yield node
        elif node not in seen:
            seen.add(node)
            pending += [(node, True), *((child, False) for child in reversed(node.children))]


class Rewriting:
    """Gives each node, once its children have been rewritten, to `change`. What trees share stays
    shared."""

    def __init__(self, change: Callable[[Node], Node]) -> None:
        self._change, self._done = change, dict[Node, Node]()

    def __call__(self, tree: Node) -> Node:
        for node in tree.walk():
            if node not in self._done:
                children = tuple(self._done[child] for child in node.children)
                same = children == node.children
                self._done[node] = self._change(node if same else replace(node, children=children))
        return self._done[tree]


class Spellings:
    """Numbers trees, so that those which are written alike get one number."""

    def __init__(self) -> None:
        self._numbers, self._found = dict[object, int](), dict[Node, int]()

    def __call__(self, tree: Node) -> int:
        for node in () if tree in self._found else tree.walk():
            key = (node.kind, node.value, node.index or 0, *map(self._found.get, node.children))
            self._found[node] = self._numbers.setdefault(key, len(self._numbers))
        return self._found[tree]

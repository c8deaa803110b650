"""Rewrites a program in what a step gives: its two ends, its jumps, and a few uniforms."""

from dataclasses import replace

from gpu_lsmc.base.errors import InputError
from gpu_lsmc.base.limits import MAX_SCRIPT_WATCHES
from gpu_lsmc.contracts.expressions.tree import Node, Rewriting, Spellings, apply
from gpu_lsmc.contracts.scripts.calculus import Prices
from gpu_lsmc.contracts.scripts.program import Action, Block, Program

_AT_OPENING = ("S", "log_return", "shift")
_TINY = 1e-18


def with_averages(program: Program, starts: list[float]) -> tuple[Program, list[int]]:
    """Each asset's running average becomes a variable, which moves by the trapezoid rule. Also
    returns their slots. `weight` is a step's share of the years averaged."""
    assets = sorted({node.index or 0 for node in program.nodes() if node.kind == "A"})
    slots = {asset: Node("slot", index=program.slots + k) for k, asset in enumerate(assets)}
    if not slots:
        return program, []
    steps = []
    for asset, slot in slots.items():
        price = Node("S", index=asset)
        moved = slot + Node("weight") * ((price + apply("opened", price)) * 0.5 - slot)
        steps.append(Action("set", None, moved, slot.index or 0))
    others = (Node("number"),) * (program.slots - len(program.starts))
    own = (Node("number", value=starts[asset]) for asset in assets)
    read = program.rewritten(Rewriting(lambda n: slots[n.index or 0] if n.kind == "A" else n))
    blocks = (Block("always", tuple(steps)), *read.blocks)
    return replace(read, blocks=blocks, starts=(*program.starts, *others, *own)), [
        step.target for step in steps
    ]


class Lowering:
    """A change for `Rewriting`."""

    def __init__(self, prices: Prices, jumps: bool, variance_power: float) -> None:
        self.prices, self.jumps, self.variance_power = prices, jumps, variance_power
        self.watches: dict[tuple[str, int], int] = {}
        """The uniform of each extreme. Those that are written alike share one."""
        self._spelling = Spellings()
        self._opened, self._calm = Rewriting(_at_opening), Rewriting(self._before_jumps)

    def __call__(self, node: Node) -> Node:
        if node.kind == "opened":
            return self._opened(node.children[0])
        if node.kind in ("bridge_low", "bridge_high"):
            return self._extreme(node.kind, node.children[0])
        if node.kind == "touch":
            return self._touch(*node.children)
        if node.kind == "log":
            return self.prices.logarithm(node.children[0]) or node
        if node.kind == "/" and self.prices.logarithm(node.children[1]):
            return replace(node, kind="over")
        return node

    def _before_jumps(self, node: Node) -> Node:
        if not self.jumps or node.kind not in ("S", "log_return"):
            return node
        jump = Node("jump", index=node.index)
        if node.kind == "log_return":
            return node - jump
        shift = Node("shift", index=node.index) if self.prices.shifted else 0
        return (node - shift) * apply("exp", -jump) + shift

    def _extreme(self, kind: str, watched: Node) -> Node:
        """Of a Brownian bridge, in logarithms if it has any. Beyond a level, it lies with the
        bridge's chance of crossing, exp(−2 · the two ends' distances / variance)."""
        logarithm = self.prices.logarithm(watched)
        scale = logarithm or watched
        if not (slopes := self.prices.slopes(scale)):
            return watched
        watch = self.watches.setdefault((kind, self._spelling(watched)), len(self.watches))
        if watch >= MAX_SCRIPT_WATCHES:
            raise InputError(f"script: at most {MAX_SCRIPT_WATCHES} lows and highs can be watched")
        first, last = self._opened(scale), self._calm(scale)
        variance = apply("variance", *map(self._opened, slopes))
        change, low = last - first, kind == "bridge_low"
        chance = apply("ln", Node("uniform", index=watch))

        def reached(variance: Node) -> Node:
            reach = apply("sqrt", change * change - variance * chance * 2)
            return (first + last + (-reach if low else reach)) * 0.5

        extreme = reached(variance)
        if self.variance_power:
            way = (extreme * 2 + last - first * 3) * 0.25
            extreme = reached(variance * self._skew(way, self._opened(slopes[0])))
        extreme = apply("exp", extreme) if logarithm else extreme
        return apply("min" if low else "max", extreme, self._opened(watched))

    def _touch(self, watched: Node, level: Node) -> Node:
        """The mean for a Brownian bridge, by Mills's ratio of the normal tail to the density."""
        one, other = map(self.prices.logarithm, (watched, level))
        gap = one - other if one and other else watched - level
        variance = apply("variance", *map(self._opened, self.prices.slopes(gap) or [level * 0]))
        deviation = apply("sqrt", variance + _TINY)
        before, after = (apply("abs", end(gap)) / deviation for end in (self._opened, self._calm))
        return apply("min", before * apply("mills", before + after), 1)

    def _skew(self, way: Node, slope: Node) -> Node:
        """The variance on the way to an extreme and back, over that at the opening. On average the
        path is then so far from where it opened, and the volatility has moved with it."""
        factor = (Node("factor") + Node("opened_factor")) * 0.5 + _TINY
        change = Node("leverage") / factor * (way * slope / (slope * slope + _TINY))
        return apply("max", apply("min", change * self.variance_power + 1, 3), 0.25)

    def compare_logarithms(self, node: Node) -> Node:
        """Another change, which spares the exponentials of prices that are only set against
        levels."""
        if node.kind not in ("<", "<=", ">", ">=") or not node.uses("S"):
            return node
        logs = [self.prices.logarithm(side) for side in node.children]
        cheap = tuple(log for log in logs if log and not log.uses("ln", "S"))
        return replace(node, children=cheap) if len(cheap) == 2 else node


def _at_opening(node: Node) -> Node:
    return replace(node, kind=f"opened_{node.kind}") if node.kind in _AT_OPENING else node

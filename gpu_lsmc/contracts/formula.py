"""The user's own payoff, as an expression."""

import math
from collections.abc import Iterable

import numpy as np
from pydantic import Field

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.base.errors import InputError, unusable
from gpu_lsmc.base.fields import Number
from gpu_lsmc.base.limits import MAX_REGRESSORS
from gpu_lsmc.contracts.averaging import EquityClaim, EquityPayoff, equity
from gpu_lsmc.contracts.exercise import Exercise
from gpu_lsmc.contracts.expressions import translate
from gpu_lsmc.contracts.expressions.parser import parse
from gpu_lsmc.contracts.expressions.tree import Node
from gpu_lsmc.models.equity import EquityModel
from gpu_lsmc.models.model import Model
from gpu_lsmc.parts import Code, Market, Numbers, Quote
from gpu_lsmc.parts.terms import Feature, Term, polynomial, term
from gpu_lsmc.parts.timeline import Timeline

UNDEFINED = (
    "is undefined on some paths: it divides by zero, overflows, or takes the root or logarithm of "
    "too small a number"
)
_ROOMY_BASIS = 40
"""The default degree is the highest, up to 5, with no more products than this."""


class Formula(EquityPayoff):
    """Pays the expression `payoff`, where it is positive."""

    payoff: str = Field(
        description="An expression in S or S[i], the average A, K and t, instead of type."
    )
    strike: Number | None = Field(default=None, description="The expression's K.")

    @property
    def tree(self) -> Node:
        return parse(self.payoff)

    @property
    def averages(self) -> bool:
        return self.tree.uses("A")

    def _check(self) -> None:
        if self.tree.uses("K") and self.strike is None:
            raise InputError("strike: is required, as the payoff reads K")
        if not self.tree.uses("K") and self.strike is not None:
            raise unusable("strike", "has no meaning unless the payoff reads K")
        super()._check()

    @property
    def assets(self) -> int | None:
        return max((n.index + 1 for n in self.tree.walk() if n.index is not None), default=None)

    def check(self, model: Model, exercise: Exercise) -> None:
        super().check(model, exercise)
        check_assets("payoff", self.tree.walk(), model.assets)

    def intrinsic(self, model: Model) -> float:
        if math.isnan(value := super().intrinsic(model)):
            raise InputError("payoff: is undefined today")
        return value

    def claim(self, model: Model, timeline: Timeline) -> EquityClaim:
        return FormulaClaim(self, equity(model), timeline)


def check_assets(field: str, nodes: Iterable[Node], assets: int) -> None:
    read = [node for node in nodes if node.kind in ("S", "A")]
    if (most := max((node.index or 0 for node in read), default=0) + 1) > assets:
        raise InputError(f"{field}: reads {most} assets, but spot has {assets}")
    for node in read:
        if node.index is None and assets > 1:
            raise InputError(f"{field}: with several assets, write {node.kind}[0], {node.kind}[1]…")


class FormulaClaim(EquityClaim):
    """Mirrors payoffs/formula.h. The summaries are the averages, if the payoff reads any."""

    checked = True

    def __init__(self, payoff: Formula, model: EquityModel, timeline: Timeline) -> None:
        super().__init__(payoff, model, timeline)
        self.tree, self.strike, self.times = payoff.tree, payoff.strike or 0.0, timeline.times
        self.smooth = not translate.jumps(self.tree)
        read = [(n.kind, n.index or 0) for n in self.tree.walk() if n.kind in ("S", "A")]
        self.variables = [Feature("spot", i) for i in sorted({i for _, i in read})]
        self.variables += [Feature("summary", i) for kind, i in sorted(set(read)) if kind == "A"]
        numbers = [node for node in self.tree.walk() if node.kind == "number"]

        def leaf(node: Node, _: list[str]) -> str:
            if node.kind == "number":
                return f"number[{numbers.index(node)}]"
            return f"{node.kind}[{node.index or 0}]" if node.kind in "SA" else node.kind

        lines, (result,) = translate.statements([self.tree], leaf)
        body = "\n    ".join([*lines, f"return {result};"])
        self.code = Code(
            f"Formula<Expression, {len(self.start)}>",
            ("payoffs/formula.h",),
            "struct Expression {\n  INLINE static Lane value(const Lane* S, const Lane* A, Real K, "
            f"Real t, const Real* number) {{\n    {body}\n  }}\n}};",
        )
        self.numbers = Numbers(
            np.array([self.strike, *(node.value for node in numbers)]),
            self.rows(self.discount, self.times),
        )

    def quote(self, point: int, market: Market, state: Floats) -> Quote:
        average = self.average(point, market, state) if len(state) else state
        scalars = {"K": np.full((1, 1), self.strike), "t": np.full((1, 1), self.times[point])}
        known = {"S": market.spot, "A": average, **scalars}
        (value,) = translate.evaluate(
            [self.tree], lambda node, _: known[node.kind][node.index or 0]
        )
        value = np.broadcast_to(value, market.spot.shape[1])
        paid = np.where(np.isfinite(value), np.maximum(value, 0), np.nan)
        return Quote(self.discount[point] * paid, average)

    def terms(self, degree: int | None) -> list[Term]:
        count, payoff = len(self.variables), Feature("payoff")
        if degree is None:
            degree = max(
                d for d in range(1, 6) if d == 1 or math.comb(count + d, d) <= _ROOMY_BASIS
            )
        if math.comb(count + degree, degree) > MAX_REGRESSORS:
            raise InputError(f"degree: {degree} on {count} variables makes too many regressors")
        terms = polynomial(self.variables, degree) + polynomial([payoff], min(degree, 3))
        if degree > 1 and count <= 12:
            terms += [term(payoff, variable) for variable in self.variables]
        return terms

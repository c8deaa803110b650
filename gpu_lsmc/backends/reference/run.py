"""One member's rule, totals and results, in NumPy. Arithmetic is always float64."""

from collections.abc import Callable, Mapping
from typing import Any, Self

import numpy as np

from gpu_lsmc.backends.reference.paths import Paths
from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.simulation.plan import Member, Shape
from gpu_lsmc.simulation.protocol import Rule, Run
from gpu_lsmc.simulation.surfaces import Surfaces
from gpu_lsmc.simulation.totals import Deposit, Total


class ReferenceRun(Run):
    def __init__(
        self, member: Member, shape: Shape, makers: Mapping[type, Callable[[Self, Any], Any]]
    ) -> None:
        self.member, self.structure = member, shape.structure
        self.surfaces = Surfaces.blank(shape.mesh, shape.steps, self.structure.grids)
        self.paths, basis = Paths(member, member.plan.base, self.surfaces), shape.structure.basis
        self.coefficients: dict[int, Floats] = {
            s: np.zeros((shape.dates, len(basis.terms))) for s in shape.strides
        }
        self.scaling: Floats = np.zeros((shape.dates, len(basis.features), 2))
        self.reach: Floats = np.zeros((shape.dates, 2))
        self.totals: dict[str, Floats] = {}
        self._row = np.zeros(shape.result_count)
        self.results = {name: self._row[place] for name, place in shape.results.items()}
        super().__init__(shape, makers)

    @property
    def control_coefficient(self) -> float:
        return float(self.results["control_coefficient"][0])

    def rule(self, stride: int) -> Rule:
        own = self.coefficients[stride], self.scaling, self.reach, self.control_coefficient
        return Rule(*own, self.surfaces if self.structure.guidance else None)

    def export(self) -> Rule:
        return self.rule(1)

    def adopt(self, rule: Rule) -> None:
        self.coefficients[1], self.scaling, self.reach = rule[:3]
        self.results["control_coefficient"][0] = rule.control_coefficient
        for own, given in zip(self.surfaces, rule.surfaces or (), strict=False):
            own[:] = given

    def deposit(self, into: Deposit, cash: Floats) -> None:
        values = into.weight * cash.reshape(self.structure.sides, -1).mean(axis=0)
        self.totals[into.total] = values + self.totals[into.total] if into.add else values

    def estimate(self, name: str, total: Total) -> None:
        values = np.sum(
            [w * self.totals[n][: total.draws] for n, w in total.weights.items()], axis=0
        )
        self.results[name][:] = values.mean(), (values - values[0]).var(ddof=1) / total.draws

    def fetch(self) -> Floats:
        return self._row[None].copy()

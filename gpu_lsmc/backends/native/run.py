"""What the stages of a batch share, on the device or the host: inputs, rule, totals and results."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from gpu_lsmc.backends.native.arguments import Buffer, Struct
from gpu_lsmc.backends.native.layout import Cut, Layout, ceil
from gpu_lsmc.backends.native.source import Module, Specialisation
from gpu_lsmc.backends.native.work import Work
from gpu_lsmc.backends.native.workspace import Processor, Workspace
from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.parts import Numbers
from gpu_lsmc.simulation.plan import TILE, Member, Plan, Shape, Simulation
from gpu_lsmc.simulation.protocol import Rule, Run
from gpu_lsmc.simulation.surfaces import Surfaces
from gpu_lsmc.simulation.totals import Deposit, Total

SOLVERS = ("solvers/ordinary.h", "solvers/tiles.h", "solvers/estimate.h")
"""The module that every price needs."""

_PARTS = ("model", "claim", "control", "chart", "ridges", "windows", "start")
_NOTHING = Numbers()
_TERMS = ("first", "second", "third")


class NativeRun(Run):
    """Making one only declares its buffers and kernels. Entering it allocates."""

    def __init__(
        self,
        members: Sequence[Member],
        shape: Shape,
        processor: Processor,
        makers: Mapping[type, Callable[[Self, Any], Any]],
    ) -> None:
        self.members, self.shape, self.structure = members, shape, shape.structure
        self.space = space = Workspace(processor, len(members), self.structure.precision)
        self.layout = Layout.of(shape, on_device=processor.libraries is not None)
        self.work, self._paths = Work.of(members[0].plan), Specialisation.of(shape)
        basis, dates = self.structure.basis, shape.dates

        self._numbers, _ = self._declare_numbers(
            lambda plan: [n for m in plan.markets for n in parts_of(m)]
        )
        self._points = space.buffer(
            "int", dates, fill=lambda: [m.plan.base.timeline.dates for m in members]
        )
        self._identity = space.buffer(
            "Key", 2, fill=lambda: [(m.plan.seed, m.stream(0)) for m in members]
        )
        self._coefficients = space.buffer(
            "Real", len(shape.strides) * dates * len(basis.terms), zeros=True
        )
        self._scaling = space.buffer("Real", dates * len(basis.features) * 2)
        self.grids = self.structure.grids
        self._frames = space.buffer("Real", 8 * shape.steps * (self.grids > 0), zeros=True)
        self._splines = space.buffer("Real", self.grids * shape.steps * math.prod(shape.mesh.knots))
        self.reach = space.buffer("Real", dates * 2)
        self._results = space.buffer("double", shape.result_count, zeros=True)
        self.totals = {
            name: space.buffer("double", TILE * ceil(shape.draws, TILE)) for name in shape.totals
        }
        super().__init__(shape, makers)

        longest = max((total.stride for total in self.totals.values()), default=0)
        self._partials = space.buffer("double", 2 * self.layout.most_summed(longest))
        solvers = self.solvers(*SOLVERS)
        self._sum_draws, self._estimate = (
            space.kernel(n, solvers) for n in ("sum_draws", "estimate")
        )

    def __enter__(self) -> Self:
        try:
            self.space.allocate()
        except BaseException:
            self.space.release()
            raise
        return self

    def __exit__(self, *details: object) -> None:
        self.space.release()
        super().__exit__(*details)

    def module(self, *headers: str, **more: Any) -> Module:
        """Of kernels that are specialised on the paths."""
        return Module(self.structure.precision, headers, self._paths, **more)

    def solvers(self, *headers: str) -> Module:
        return Module(self.structure.precision, headers)

    def _declare_numbers(
        self, parts: Callable[[Plan], list[Numbers]]
    ) -> tuple[Buffer, list[Numbers]]:
        """Also returns the first plan's, which lie as every plan's do."""
        first = self.members[0].plan
        known = parts(first)

        def fill() -> list[Floats]:
            plans = {id(member.plan): member.plan for member in self.members}
            rows = {key: packed(known if p is first else parts(p)) for key, p in plans.items()}
            return [rows[id(member.plan)] for member in self.members]

        length = sum(n.fixed.size + n.rows.size for n in known)
        return self.space.buffer("Real", length, fill=fill), known

    def _place(self, numbers: Numbers, at: int = 0) -> Struct:
        rows = at + numbers.fixed.size
        return self.space.struct("Place", fixed=at, rows=rows, width=numbers.rows.shape[1])

    def table(self, numbers: Callable[[Plan], Numbers]) -> Callable[[], Struct]:
        """Declares numbers that each plan has, and returns what makes their `Table`."""
        buffer, (first,) = self._declare_numbers(lambda plan: [numbers(plan)])
        place = self._place(first)
        return lambda: self.space.struct("Table", numbers=buffer, place=place)

    def chunks(self, cut: Cut) -> Struct:
        return self.space.struct("Chunks", draws=cut.draws, length=cut.length, count=cut.chunks)

    def result(self, name: str) -> Buffer:
        return self._results.at(self.shape.results[name].start)

    def deposit(self, into: Deposit) -> Struct:
        total = self.totals[into.total]
        return self.space.struct("Deposit", total=total, weight=into.weight, add=into.add)

    @cached_property
    def inputs(self) -> Struct:
        places, at = {}, 0
        for name, part in zip(_PARTS, parts_of(self.members[0].plan.base), strict=True):
            places[name] = self._place(part, at)
            at += part.fixed.size + part.rows.size
        return self.space.struct(
            "Inputs",
            numbers=self._numbers,
            points=self._points,
            identity=self._identity,
            undefined_payoff=self.result("undefined_payoff"),
            market_length=at,
            draws=self.shape.draws,
            dates=self.shape.dates,
            **places,
        )

    @cached_property
    def surfaces(self) -> Struct:
        buffers = {"frames": self._frames, "coefficients": self._splines}
        return self.space.struct(
            "Surfaces", **buffers, points=self.shape.steps, **self.shape.mesh._asdict()
        )

    @cached_property
    def rules(self) -> dict[int, Struct]:
        """By stride."""
        regressors = len(self.structure.basis.terms)
        return {
            stride: self.space.struct(
                "Rule",
                coefficients=self._coefficients.at(grid * self.shape.dates * regressors),
                scaling=self._scaling,
                control_coefficient=self.result("control_coefficient"),
                surfaces=self.surfaces,
                regressors=regressors,
                stride=stride,
            )
            for grid, stride in enumerate(self.shape.strides)
        }

    def estimate(self, name: str, total: Total) -> None:
        terms = [(self.totals[n], weight) for n, weight in total.weights.items()]
        terms += [(terms[0][0], 0.0)] * (len(_TERMS) - len(terms))
        cut = self.layout.summed(total.draws)
        values = {
            field: self.space.struct("WeightedTotal", total=buffer, weight=weight)
            for field, (buffer, weight) in zip(_TERMS, terms, strict=True)
        } | {"chunks": self.chunks(cut), "partials": self._partials, "estimate": self.result(name)}
        self._sum_draws(cut.chunks, **values)
        self._estimate(1, **values)

    def average(self, name: str, count: int, partials: Buffer, cut: Cut) -> None:
        """So many estimates, from the sums that a stage's own kernel has left for each chunk."""
        terms = dict.fromkeys(_TERMS, self.space.struct("WeightedTotal", total=partials, weight=0))
        chunks, estimate = self.chunks(cut), self.result(name)
        self._estimate(count, **terms, chunks=chunks, partials=partials, estimate=estimate)

    def fetch(self) -> Floats:
        return self.space.download(self._results)

    def export(self) -> Rule:
        dates, basis = self.shape.dates, self.structure.basis
        coefficients, scaling, reach, frames, splines = (
            self.space.download(buffer).astype(float)
            for buffer in (
                self._coefficients,
                self._scaling,
                self.reach,
                self._frames,
                self._splines,
            )
        )
        splines = splines.reshape(self.grids, self.shape.steps, *self.shape.mesh.knots)
        return Rule(
            coefficients.reshape(-1, dates, len(basis.terms))[0],
            scaling.reshape(dates, len(basis.features), 2),
            reach.reshape(dates, 2),
            float(self.fetch()[0, self.shape.results["control_coefficient"].start]),
            Surfaces(frames.reshape(-1, 2, 4), splines) if self.grids else None,
        )

    def adopt(self, rule: Rule) -> None:
        results = np.zeros(self.shape.result_count)
        results[self.shape.results["control_coefficient"]] = rule.control_coefficient
        self.space.upload(self._coefficients, rule.coefficients)
        self.space.upload(self._scaling, rule.scaling)
        self.space.upload(self._results, results)
        for buffer, numbers in zip(
            (self._frames, self._splines), rule.surfaces or (), strict=False
        ):
            self.space.upload(buffer, numbers)


def parts_of(market: Simulation) -> list[Numbers]:
    parts = (market.process, market.claim, market.control)
    chart = market.chart.numbers if market.chart else _NOTHING
    windows = _NOTHING if market.windows is None else Numbers(rows=market.windows)
    guides = (chart, market.ridges.numbers, windows)
    return [*(part.numbers for part in parts), *guides, Numbers(market.start)]


def packed(parts: Iterable[Numbers]) -> Floats:
    return np.concatenate(
        [numbers.ravel() for part in parts for numbers in (part.fixed, part.rows)]
    )

"""The induction's operations as kernel launches, on the device or the host."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, get_args

import numpy as np

from gpu_lsmc.backends.native import source
from gpu_lsmc.backends.native.arguments import Job
from gpu_lsmc.backends.native.layout import Layout, capacity, parts_of, result_count
from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.simulation.checkpoints import Checkpoints
from gpu_lsmc.simulation.plan import PRICING, REPORT, SUMMARY, TILE, TRAINING, Member, Plan, Shape
from gpu_lsmc.simulation.protocol import Decision, Rule, Sweep

# As the enumerations in job.h.
_ORDINARY, _VARIANCE, _LOG_VARIANCE, _WEIGHTED, _TEST = range(5)
_SHRINKAGE = {"ridge": 1, "lasso": 2}
_DECISIONS = get_args(Decision)


class NativeRun(ABC):
    def __init__(
        self, members: Sequence[Member], shape: Shape, layout: Layout, arrays: Any
    ) -> None:
        """`arrays` is the module that allocates: numpy or cupy."""
        self.members, self.layout, self.arrays = len(members), layout, arrays
        self.shape, self.structure = shape, shape.structure
        self.regressors = len(self.structure.basis.terms)
        self.checkpoints = Checkpoints(shape.snapshots, shape.dates)
        self._kernels: dict[str, Any] = {}
        self.job = job = Job(self.structure.precision)
        for name, length in layout.lengths(shape).items():
            allocate = arrays.zeros if name in ("results", "rule") else arrays.empty
            job.point(name, allocate(max(self.members * length, 1), job.element_type(name)))
        self._upload_members(members)
        job.set(
            result_count=result_count(shape),
            report_at=shape.reports * shape.report_at,
            total_count=layout.total_count(shape),
            total_kinds=shape.totals,
            draws=shape.draws,
            padded_draws=layout.padded_draws,
            ridge=self.structure.ridge,
            penalty=shape.penalty,
            shrinkage=_SHRINKAGE.get(self.structure.regression, 0),
            tolerance=shape.irls_tolerance,
            dates=shape.dates,
            steps=shape.steps,
            grids=len(shape.grids),
            snapshots=shape.snapshots,
            pilot_paths=shape.pilot,
            inner_draws=shape.inner_draws,
            chunk_draws=layout.chunk_draws,
            slots=layout.slots,
            regressors=self.regressors,
            capacity=capacity(shape),
        )

    def _upload(self, name: str, values: Any) -> None:
        with np.errstate(over="ignore"):  # Overflow shows in the price, which the engine checks.
            array = np.ascontiguousarray(values, self.job.element_type(name))
        self.job.point(name, self.arrays.asarray(array if array.size else np.zeros(1, array.dtype)))

    def _upload_members(self, members: Sequence[Member]) -> None:
        places, at, variants = [], 0, parts_of(members[0].plan)
        for part in variants[0]:
            places.append((at, at + part.fixed.size, part.rows.shape[1]))
            at += part.fixed.size + part.rows.size
        packed = {id(plan): plan for plan in (member.plan for member in members)}
        numbers = {key: _pack(plan) for key, plan in packed.items()}
        self.job.set(parameter_count=at, variants=len(variants))
        self._upload("places", places)
        self._upload("parameters", [numbers[id(member.plan)] for member in members])
        self._upload("points", [member.plan.base.timeline.dates for member in members])
        self._upload("identity", [(member.plan.seed, member.stream(0)) for member in members])
        if self.structure.sampler == "sobol":
            dimensions, bits = self.shape.sobol_table
            self.job.set(sobol_dimensions=dimensions, sobol_bits=bits)
            tables = [[m.directions(stream) for stream in (PRICING, TRAINING)] for m in members]
            self._upload("directions", tables)

    @abstractmethod
    def compile(self, kernel: str, text: str) -> Any:
        """A kernel of the module with this source."""

    @abstractmethod
    def launch(self, kernel: str, items: int) -> None:
        """Run a kernel on `items` blocks of every member."""

    @abstractmethod
    def cholesky_solve(self) -> None:
        """Factor `factor` and solve for `solution`, in place, leaving the verdict in `info`."""

    @abstractmethod
    def download(self, name: str) -> Floats: ...

    def kernel(self, name: str) -> Any:
        if name not in self._kernels:
            self._kernels[name] = self.compile(name, source.source_of(name, self.structure))
        return self._kernels[name]

    def over_paths(self, kernel: str, sums: bool = False) -> None:
        """Run a kernel on every chunk; with `sums`, it leaves normal equations in `partials`."""
        self.job.set(first_chunk=0)
        self.launch(kernel, self.layout.chunks)

    def survey(self) -> None:
        self.launch("scout", self.shape.pilot // TILE)
        self.launch("survey", self.shape.dates)
        if self.structure.sampler == "moment_matching":
            for stream in (PRICING, TRAINING)[: 1 + (self.shape.estimator == "two_pass")]:
                self.job.set(stream=stream)
                self.launch("match", self.shape.steps)

    def sweep(self, sweep: Sweep) -> None:
        job, slot = self.job, 0
        job.set(stream=sweep.stream, grid=sweep.grid)
        if sweep.date is not None and self.structure.motion != "backward":
            if self.structure.motion == "forward":
                for move in self.checkpoints.moves(sweep.stream, sweep.date, sweep.grid + 1):
                    job.set(**move._asdict())
                    self.over_paths("advance")
            slot = self.checkpoints.slot(sweep.date)
        job.set(
            decide=-1 if sweep.decide is None else sweep.decide,
            date=-1 if sweep.date is None else sweep.date,
            accumulate=sweep.accumulate,
            decision=_DECISIONS.index(sweep.decision),
            slot=slot,
            size=self.regressors,
        )
        self.over_paths("sweep", sweep.accumulate)

    def _solve(self, fit: int) -> None:
        self.job.set(fit=fit)
        self.launch("assemble", 1)
        self.cholesky_solve()
        self.launch("conclude", 1)

    def _regress(self, kernel: str, size: int, fit: int) -> None:
        self.job.set(size=size)
        self.over_paths(kernel, sums=True)
        self._solve(fit)

    def solve(self) -> None:
        self._solve(_ORDINARY)

    def constrain(self) -> None:
        self.launch("constrain", 1)

    def project(self) -> None:
        self.launch("project", 1)

    def locate(self) -> None:
        self.launch("locate", 1)

    def inspect(self) -> None:
        self.launch("inspect", 1)

    def fit_variance(self) -> None:
        fit = _VARIANCE if self.structure.weights == "greene" else _LOG_VARIANCE
        self._regress("sum_variance", self.structure.variance_regressors, fit)

    def fit_weighted(self, last: bool) -> None:
        self.job.set(flag=last)
        self._regress("sum_weighted", self.regressors, _WEIGHTED)

    def test(self, weighted: bool) -> None:
        sizes = {
            "park": self.structure.park_regressors,
            "white": 3,
            "breusch_pagan": self.regressors,
        }
        for name, size in sizes.items():
            self.job.set(flag=weighted, entry=REPORT.index("weighted_" * weighted + name))
            self._regress(f"sum_{name}", size, _TEST)

    def follow(self, variant: int, judge: int, grid: int) -> None:
        count = self.shape.bumped_draws if variant else self.shape.draws
        self.job.set(variant=variant, judge=judge, grid=grid, count=count)
        self.over_paths("follow")

    def census(self) -> None:
        self.launch("census", self.shape.dates)

    def duality_gap(self) -> None:
        self.job.set(grid=0)
        self.launch("dual", self.shape.outer_paths)
        self.tally("gap", (1, 0, 0))

    def bank(self, total: int, weight: float, add: bool) -> None:
        self.job.set(entry=total, weight0=weight, flag=add)
        self.over_paths("bank")

    def tally(self, name: str, weights: tuple[float, float, float]) -> None:
        self.job.set(**{f"weight{k}": weight for k, weight in enumerate(weights)})
        self.job.set(entry=self.shape.tallies.index(name), count=self.shape.draws_in(name))
        self.launch("tally", 1)

    def fetch(self) -> Floats:
        return self.download("results").reshape(self.members, -1)

    def export(self) -> Rule:
        dates, features = self.shape.dates, len(self.structure.basis.features)
        rule, scaling, reach = (
            self.download(n).astype(float) for n in ("rule", "scaling", "reach")
        )
        return Rule(
            rule.reshape(-1, dates, self.regressors)[0],
            scaling[: dates * features * 2].reshape(dates, features, 2),
            reach.reshape(dates, 2),
            float(self.fetch()[0, SUMMARY.index("control_coefficient")]),
        )

    def adopt(self, rule: Rule) -> None:
        results = np.zeros(result_count(self.shape))
        results[SUMMARY.index("control_coefficient")] = rule.control_coefficient
        self._upload("rule", rule.coefficients)
        self._upload("scaling", rule.scaling)
        self._upload("results", results)

    def supply(self, date: int, columns: Sequence[Any]) -> None:
        shape, sides = self.shape, self.structure.sides
        if date == 0:  # Whole tiles are filled out with the first paths again.
            draws = (np.arange(self.layout.padded_draws) % shape.draws).reshape(-1, 1, TILE)
            self._order = self.arrays.asarray(draws + shape.draws * np.arange(sides)[:, None])
        states = self.job.buffers["states"].reshape(shape.dates, -1, sides, len(columns), TILE)
        for k, column in enumerate(columns):
            states[date, :, :, k] = column[self._order]

    def reveal(self, columns: int) -> Any:
        size = (columns, self.structure.sides, self.layout.padded_draws)
        revealed = self.arrays.empty(size, self.structure.precision)
        self.job.point("revealed", revealed)
        self.job.set(size=columns)
        self.over_paths("reveal")
        return revealed[..., : self.shape.draws].reshape(columns, -1)


def _pack(plan: Plan) -> Floats:
    parts = (part for variant in parts_of(plan) for part in variant)
    return np.concatenate(
        [numbers.ravel() for part in parts for numbers in (part.fixed, part.rows)]
    )

"""The induction's operations as kernel launches, on the device or the host."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, get_args

import numpy as np

from gpu_lsmc.arrays import Floats
from gpu_lsmc.backends.native.arguments import Job
from gpu_lsmc.backends.native.layout import RESULTS, Layout
from gpu_lsmc.backends.native.source import variance_regressors
from gpu_lsmc.backends.protocol import Fit, Sweep
from gpu_lsmc.lsmc.plan import PILOT, Member

_FITS = get_args(Fit)
PATH_KERNELS = ("survey", "sweep", "sum_variance", "sum_weighted", "bank")
SOLVER_KERNELS = ("assemble", "conclude", "summarise")


class NativeRun(ABC):
    def __init__(self, members: Sequence[Member], layout: Layout, arrays: Any) -> None:
        """`arrays` is the module that allocates: numpy or cupy."""
        plan, self.members, self.layout = members[0].plan, len(members), layout
        shape, self.structure = plan.shape, plan.shape.structure
        self.job = job = Job(self.structure.precision)
        for name, length in layout.lengths(plan, shape).items():
            allocate = arrays.zeros if name in ("totals", "results") else arrays.empty
            job.point(name, allocate(max(self.members * length, 1), job.element_type(name)))
        identity = [(member.plan.seed, member.stream(0)) for member in members]
        job.point("identity", arrays.asarray(np.array(identity, np.uint64)))
        with np.errstate(over="ignore"):  # Overflow shows in the price, which the engine checks.
            parameters = np.array([self._pack(m) for m in members], self.structure.precision)
        job.point("parameters", arrays.asarray(parameters))
        job.set(
            parameter_count=parameters.shape[1],
            draws=shape.draws,
            padded_draws=layout.padded_draws,
            ridge=self.structure.ridge,
            dates=shape.dates,
            pilot_paths=shape.pilot,
            chunk_draws=layout.chunk_draws,
            slots=layout.slots,
            regressors=len(self.structure.basis.terms),
        )

    def _pack(self, member: Member) -> Floats:
        plan, at = member.plan, 0
        pieces: list[Floats] = []
        for name, part in {
            "model": plan.process,
            "claim": plan.claim,
            "control": plan.control,
        }.items():
            fixed, steps = part.numbers.fixed, part.numbers.steps
            places = {"at": at, "steps": at + fixed.size, "width": steps.shape[1]}
            self.job.set(**{f"{name}_{place}": value for place, value in places.items()})
            pieces += [fixed, steps.ravel()]
            at += fixed.size + steps.size
        return np.concatenate(pieces)

    @abstractmethod
    def launch(self, kernel: str, items: int) -> None:
        """Run a kernel on `items` blocks of every member."""

    @abstractmethod
    def cholesky_solve(self) -> None:
        """Factor `factor` and solve for `solution`, in place, leaving the verdict in `info`."""

    @abstractmethod
    def download(self, name: str) -> Floats: ...

    def over_paths(self, kernel: str, sums: bool) -> None:
        """Run a kernel on every chunk; with `sums`, it leaves normal equations in `partials`."""
        self.job.set(first_chunk=0)
        self.launch(kernel, self.layout.chunks)

    def survey(self) -> None:
        self.job.set(stream=PILOT)
        self.launch("survey", self.job["dates"])

    def sweep(self, sweep: Sweep) -> None:
        fields = {name: -1 if value is None else value for name, value in sweep._asdict().items()}
        self.job.set(**fields, size=self.job["regressors"])
        self.over_paths("sweep", sweep.accumulate)

    def solve(self, date: int, fit: Fit) -> None:
        self.job.set(date=date, fit=_FITS.index(fit))
        self.launch("assemble", 1)
        self.cholesky_solve()
        self.launch("conclude", 1)

    def refit(self, date: int, fit: Fit) -> None:
        size = variance_regressors(self.structure) if fit == "variance" else self.job["regressors"]
        self.job.set(date=date, size=size)
        self.over_paths(f"sum_{fit}", True)
        self.solve(date, fit)

    def bank(self, weight: float) -> None:
        self.job.set(weight=weight)
        self.over_paths("bank", False)

    def fetch(self) -> Floats:
        self.launch("summarise", 1)
        return self.download("results").reshape(self.members, RESULTS)[:, :-1]

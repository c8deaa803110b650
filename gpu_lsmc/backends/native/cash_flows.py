"""Each path's cash flow and its choices, in one pass over the paths a date."""

from collections.abc import Callable, Hashable, Iterable
from typing import get_args

from gpu_lsmc.backends.native.arguments import Struct
from gpu_lsmc.backends.native.equations import Equations
from gpu_lsmc.backends.native.layout import NARROW, columns
from gpu_lsmc.backends.native.run import NativeRun
from gpu_lsmc.backends.native.source import Module
from gpu_lsmc.backends.native.stored_paths import NativePaths
from gpu_lsmc.backends.native.workspace import Call
from gpu_lsmc.simulation.checkpoints import START
from gpu_lsmc.simulation.stages import CashFlows, Decision
from gpu_lsmc.simulation.totals import Deposit

DECISIONS = get_args(Decision)
"""In the order of kernels/moves.h."""

_NO_DATE = -2
"""NOWHERE in kernels/bridge.h."""


def _sweep_module(run: NativeRun) -> Module:
    """So many blocks of the sweep must fit a multiprocessor, which caps a thread's registers.

    A narrow basis needs all it can get for its sums. A wide one only hoards coefficients in them,
    and fits in 96 on one asset, or 168 on several, without spilling.
    """
    basis, blocks = run.structure.basis, 1
    if len(basis.terms) > NARROW:
        blocks = 5 if run.structure.sizes.normals <= 2 and len(basis.features) <= 3 else 3
    headers = ("kernels/pilot.h", "kernels/sweep.h")
    return run.module(*headers, constants=(("RESIDENT_BLOCKS", blocks),))


class NativeCashFlows:
    """A choice waits for the next pass, which makes it on its way."""

    def __init__(self, run: NativeRun, stage: CashFlows) -> None:
        self.run, self.paths, self.equations = run, run.find(NativePaths), Equations(run)
        space, structure, regression = run.space, run.structure, run.shape.regression
        self.regressors = len(structure.basis.terms)
        width = columns(structure, regression.weighted, regression.later)[1]
        self.columns = space.buffer("Real", run.layout.stored.draws * structure.sides * width)
        self._whitener = space.buffer("Real", self.regressors**2)
        self._sample = space.buffer("double", 3)
        self.module = _sweep_module(run)
        self._sweep, self._collect = (space.kernel(n, self.module) for n in ("sweep", "collect"))
        self._sweeps: dict[tuple[int, bool], Call] = {}
        self._repeated: dict[Hashable, list[Call]] = {}
        self._waiting, self._decision = _NO_DATE, 0

    def fit(self) -> Struct:
        """Of the date where the paths stand."""
        return self.run.space.struct(
            "Fit",
            rule=self.run.rules[self.paths.stride],
            whitener=self._whitener,
            sample=self._sample,
            overflow=self.run.result("overflow"),
            date=self.paths.date,
        )

    def repeat(self, prepare: Callable[..., Iterable[Call]], *choices: Hashable) -> None:
        """Launches, for the date where the paths stand, calls that differ only in their fit's date.
        They are prepared once, from the fit and the choices."""
        if (key := (prepare, self.paths.stride, *choices)) not in self._repeated:
            self._repeated[key] = list(prepare(self.fit(), *choices))
        for arguments, launch in self._repeated[key]:
            arguments.fit.date = self.paths.date
            launch()

    def observe(self, regress: bool) -> None:
        if (kind := (self.paths.stride, regress)) not in self._sweeps:
            self._sweeps[kind] = self.equations.prepare_sum(
                self._sweep,
                self.regressors * regress,
                inputs=self.run.inputs,
                columns=self.columns,
                fit=self.fit(),
                position=self.paths.position,
                decision=self._decision,
                regress=regress,
            )
        arguments, launch = self._sweeps[kind]
        arguments.fit.date, arguments.decision = self._waiting, self._decision
        arguments.position = self.paths.position
        launch()
        self._waiting = _NO_DATE

    def choose(self, decision: Decision) -> None:
        self._waiting, self._decision = self.paths.date, DECISIONS.index(decision)

    def collect(self, deposit: Deposit) -> None:
        hedged = self.run.structure.carry > 0  # Then the steps from today count too.
        if hedged or self._waiting != _NO_DATE:
            self.paths.position.date = START if hedged else _NO_DATE
            self.observe(regress=False)
        run, cut = self.run, self.run.layout.walked(self.run.shape.draws)
        self._collect(
            cut.chunks, columns=self.columns, chunks=run.chunks(cut), deposit=run.deposit(deposit)
        )

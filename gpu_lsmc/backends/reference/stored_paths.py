"""The paths that the induction visits from the last date back. Mirrors kernels/bridge.h and
kernels/advance.h."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gpu_lsmc.backends.reference.draws import backward_shocks
from gpu_lsmc.backends.reference.run import ReferenceRun
from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.models.gaussian import GaussianProcess
from gpu_lsmc.parts import Market
from gpu_lsmc.simulation.checkpoints import START, Checkpoints
from gpu_lsmc.simulation.stages import Display, StoredPaths


class ReferencePaths:
    def __init__(self, run: ReferenceRun, stage: StoredPaths) -> None:
        self.run, self.shape, self.structure = run, run.shape, run.structure
        self.checkpoints = Checkpoints(run.shape.snapshots, run.shape.dates)
        self.states: dict[int, Floats] = {}

    def supply(self, date: int, columns: Sequence[Any]) -> None:
        self.states[date] = np.array(columns, self.structure.precision).astype(np.float64)

    def begin(self, stream: int, stride: int) -> None:
        self.stream, self.stride = stream, stride

    def step_back(self, date: int) -> None:
        self.date = date
        if self.structure.motion == "backward":
            self.state = self._bridged(date)
            return
        if self.structure.motion == "forward":
            self._advance(date)
        self.state = self.states[self.checkpoints.slot(date)]

    def market(self) -> Market:
        return self.run.paths.market(self.date, self.state)

    def _advance(self, date: int) -> None:
        paths, draws = self.run.paths, np.arange(self.shape.draws)
        for source, origin, slot, end in self.checkpoints.moves(self.stream, date, self.stride):
            today = source == START
            start = paths.start(self.structure.sides * len(draws)) if today else self.states[source]
            self.states[slot] = paths.advance(start, origin, end, self.stream, draws)

    def _bridged(self, date: int) -> Floats:
        member, last = self.run.member, self.shape.dates - 1
        process, key = member.plan.base.process, (member.plan.seed, member.stream(self.stream))
        assert isinstance(process, GaussianProcess)
        for step in range(min(date + self.stride - 1, last), date - 1, -1):
            z = backward_shocks(*key, step, process.normals, self.shape.draws)
            z = z if step == last else process.blend(step + 2, self.states[0], z)
            self.states[0] = z.astype(self.structure.precision)
        return np.hstack([self.states[0], -self.states[0]][: self.structure.sides])


class ReferenceDisplay:
    def __init__(self, run: ReferenceRun, stage: Display) -> None:
        self.paths, self.variables = run.find(ReferencePaths), stage.variables

    def show(self) -> Floats:
        market = self.paths.market()
        shown = np.vstack([market.spot, *market.factor])[: self.variables]
        return shown.astype(self.paths.structure.precision)

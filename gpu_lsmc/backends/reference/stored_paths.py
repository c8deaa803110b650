"""The paths that the induction visits from the last date back. Mirrors kernels/bridge.h and
kernels/advance.h."""

from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np

from gpu_lsmc.backends.reference.draws import backward_shocks
from gpu_lsmc.backends.reference.guide import Carry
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
        self._carries: dict[tuple[int, int], Carry] = {}
        """By slot and stride."""

    def supply(self, date: int, columns: Sequence[Any]) -> None:
        self.states[date] = np.array(columns, self.structure.precision).astype(np.float64)

    def begin(self, stream: int, stride: int) -> None:
        self.stream, self.stride, self._arrival = stream, stride, Carry()

    def step_back(self, date: int) -> None:
        """`carry` then takes a cash flow from where the paths stood, to the date."""
        self.date = date
        if self.structure.motion == "backward":
            self._bridge(date)
            return
        self.carry = self._arrival
        if date == START:
            return
        if self.structure.motion == "forward":
            self._advance(date)
        slot = self.checkpoints.slot(date)
        self.state, self._arrival = (
            self.states[slot],
            self._carries.get((slot, self.stride), Carry()),
        )

    def market(self) -> Market:
        return self.run.paths.market(self.date, self.state)

    def _advance(self, date: int) -> None:
        paths, draws = self.run.paths, np.arange(self.shape.draws)
        for source, origin, slot, end in self.checkpoints.moves(self.stream, date, self.stride):
            today = source == START
            state = paths.start(self.structure.sides * len(draws)) if today else self.states[source]
            last = Carry() if today else self._carries[source, 1]
            for now in range(origin + 1, end + 1):
                earlier, hedge = last, end - now < len(self.shape.strides)
                state, last = paths.advance(state, now - 1, now, self.stream, draws, hedge=hedge)
            self.states[slot] = state
            self._carries |= {(slot, 1): last, (slot, 2): earlier.then(last)}

    def _bridge(self, date: int) -> None:
        member, last, sides = self.run.member, self.shape.dates - 1, self.structure.sides
        process, key = member.plan.base.process, (member.plan.seed, member.stream(self.stream))
        assert isinstance(process, GaussianProcess)
        first = last % self.stride - 1 if date == START else min(date + self.stride - 1, last)
        self.carry = Carry()
        for step in range(first, date - 1, -1):
            shocks = backward_shocks(*key, max(step, 0), process.normals, self.shape.draws)
            z = shocks if step == last else process.blend(step + 2, self.states[0], shocks)
            later, self.states[0] = self.states.get(0, z), z.astype(self.structure.precision)
            self.state = _mirrored(self.states[0], sides)
            if self.structure.carry and step < last:
                normal = process.fresh[step + 2] * later - process.link[step + 2] * shocks
                draws = SimpleNamespace(normal=_mirrored(normal, sides))
                ends = self.state, self.state[:0], draws, _mirrored(later, sides)
                self.carry = self.run.paths.guide.hedge(step + 1, *ends).then(self.carry)


def _mirrored(normals: Floats, sides: int) -> Floats:
    return np.hstack([normals, -normals][:sides])


class ReferenceDisplay:
    def __init__(self, run: ReferenceRun, stage: Display) -> None:
        self.paths, self.variables = run.find(ReferencePaths), stage.variables

    def show(self) -> Floats:
        market = self.paths.market()
        shown = np.vstack([market.spot, *market.factor])[: self.variables]
        return shown.astype(self.paths.structure.precision)

"""The paths that the induction visits from the last date back."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from gpu_lsmc.backends.native import work
from gpu_lsmc.backends.native.arguments import Struct
from gpu_lsmc.backends.native.run import NativeRun
from gpu_lsmc.backends.native.samplers import SAMPLERS
from gpu_lsmc.backends.native.workspace import Call
from gpu_lsmc.simulation.checkpoints import START, Checkpoints
from gpu_lsmc.simulation.plan import TILE
from gpu_lsmc.simulation.stages import Display, StoredPaths


class NativePaths:
    """A step back on a bridge is left to the next kernel that reads `position`."""

    def __init__(self, run: NativeRun, stage: StoredPaths) -> None:
        self.run, self.shape, structure = run, run.shape, run.structure
        self.checkpoints = Checkpoints(self.shape.snapshots, self.shape.dates)
        # As STORED in snapshots.h.
        width = structure.sides * (structure.sizes.state + run.grids * structure.carry)
        if structure.motion == "backward":
            width = structure.sizes.state * (1 + (structure.carry > 0))
        self.snapshot_length = run.layout.stored.draws * width
        self.states = run.space.buffer("Real", self.shape.snapshots * self.snapshot_length)
        self.stream = -1
        if structure.motion == "forward":
            self.sampler = SAMPLERS[structure.sampler](run)
            alias = ("Sampler", type(self.sampler).__name__, self.sampler.header)
            module = run.module("kernels/advance.h", aliases=(alias,))
            self.advance = run.space.kernel("advance", module)
            self._cut = run.layout.walked(run.layout.stored.draws)
            self._a_date = self._cut.length * run.work.steps / self.shape.dates
            # Where every date is kept, a launch can go through many. The host's caches prefer one.
            many = self.checkpoints.keeps_all and run.layout.on_device
            self._together = max(int(work.BLOCK // self._a_date), 1) if many else 1

    def snapshot(self, slot: int) -> Struct:
        return self.run.space.struct("Snapshot", states=self.states.at(slot * self.snapshot_length))

    def begin(self, stream: int, stride: int) -> None:
        if stream != self.stream and self.run.structure.motion == "forward":
            self.sampling = self.sampler.prepare(stream)
            self._advances: dict[int, Call] = {}
        self.stream, self.stride = stream, stride
        self.position = self.run.space.struct(
            "Position", snapshot=self.snapshot(0), date=START, stride=stride, stream=stream
        )

    def step_back(self, date: int) -> None:
        self.date = self.position.date = date
        if self.run.structure.motion == "forward":
            self._advance(date)
        if self.run.structure.motion != "backward":
            self.position.snapshot = self.snapshot(self.checkpoints.slot(date))

    def _advance(self, date: int) -> None:
        moves = list(self.checkpoints.moves(self.stream, date, self.stride))
        for k in range(0, len(moves), self._together):
            first, last = moves[k], moves[min(k + self._together, len(moves)) - 1]
            arguments, launch = self._prepared(last.date - first.origin)
            arguments.source, arguments.target = map(
                self.snapshot, (max(first.source, 0), first.slot)
            )
            arguments.origin, arguments.first_date = first.origin, first.date
            arguments.last_date = last.date
            launch()

    def _prepared(self, dates: int) -> Call:
        """For a move over so many."""
        if dates not in self._advances:
            self._advances[dates] = self.advance.prepare(
                self._cut.chunks,
                self._a_date * dates,
                inputs=self.run.inputs,
                surfaces=self.run.surfaces,
                chunks=self.run.chunks(self._cut),
                snapshot_length=self.snapshot_length,
                stream=self.stream,
                sampler=self.sampling,
                **dict.fromkeys(("source", "target"), self.snapshot(0)),
                **dict.fromkeys(("origin", "first_date", "last_date"), START),
            )
        return self._advances[dates]

    @cached_property
    def _supplied_order(self) -> Any:
        """Whole chunks are filled out with the first paths again."""
        run, count = self.run, self.shape.draws
        draws = (np.arange(run.layout.stored.draws) % count).reshape(-1, 1, TILE)
        sides = np.arange(run.structure.sides)[:, None]
        return run.space.processor.arrays.asarray(draws + count * sides)

    def supply(self, date: int, columns: Sequence[Any]) -> None:
        tiles = (self.shape.dates, -1, self.run.structure.sides, len(columns), TILE)
        states = self.run.space.array(self.states).reshape(tiles)
        for k, column in enumerate(columns):
            states[date, :, :, k] = column[self._supplied_order]


class NativeDisplay:
    def __init__(self, run: NativeRun, stage: Display) -> None:
        self.run, self.paths, self.variables = run, run.find(NativePaths), stage.variables
        length = stage.variables * run.structure.sides * run.layout.stored.draws
        self.shown = run.space.buffer("Real", length)
        self.kernel = run.space.kernel("show_paths", run.module("kernels/show.h"))

    def show(self) -> Any:
        run, cut = self.run, self.run.layout.stored
        self.kernel(
            cut.chunks,
            cut.length * run.work.date,
            inputs=run.inputs,
            position=self.paths.position,
            chunks=run.chunks(cut),
            shown=self.shown,
            variables=self.variables,
        )
        shown = run.space.array(self.shown).reshape(self.variables, run.structure.sides, -1)
        return shown[..., : run.shape.draws].reshape(self.variables, -1)

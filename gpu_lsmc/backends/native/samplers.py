"""What each sampler gives the kernel that runs paths forward. Mirrors samplers/."""

from typing import ClassVar

from gpu_lsmc.backends.native.arguments import Struct
from gpu_lsmc.backends.native.run import NativeRun
from gpu_lsmc.parts import Numbers
from gpu_lsmc.simulation.plan import PRICING, TRAINING

_STREAMS = (PRICING, TRAINING)


class Pseudo:
    """Each class has the name of its C++ struct."""

    header: ClassVar[str] = "samplers/pseudo.h"

    def __init__(self, run: NativeRun) -> None:
        self.run = run

    def prepare(self, stream: int) -> Struct:
        return self.run.space.struct("Pseudo")


class MomentMatching(Pseudo):
    header = "samplers/moment_matching.h"

    def __init__(self, run: NativeRun) -> None:
        super().__init__(run)
        space, shape, module = run.space, run.shape, run.module("kernels/moments.h")
        self.cut = run.layout.summed(shape.draws, shape.steps)
        length = shape.steps * run.structure.sizes.normals * 2
        self.moments = space.buffer("Real", length)
        self.partials = space.buffer("double", length * self.cut.chunks)
        self.sum, self.match = (space.kernel(n, module) for n in ("sum_normals", "match_moments"))

    def prepare(self, stream: int) -> Struct:
        run, steps = self.run, self.run.shape.steps
        sampler = run.space.struct("MomentMatching", moments=self.moments)
        values = {"inputs": run.inputs, "chunks": run.chunks(self.cut), "partials": self.partials}
        work = self.cut.length * run.work.steps / steps
        self.sum(steps * self.cut.chunks, work, **values, sampler=sampler, stream=stream)
        self.match(steps, **values, sampler=sampler, stream=stream)
        return sampler


class Sobol(Pseudo):
    header = "samplers/sobol.h"

    def __init__(self, run: NativeRun) -> None:
        super().__init__(run)
        self.dimensions, self.bits = run.shape.sobol_table
        self.length = self.dimensions * (1 + self.bits)
        self.bridge = run.table(lambda plan: Numbers(rows=plan.sobol_bridge))
        self.directions = run.space.buffer(
            "unsigned",
            len(_STREAMS) * self.length,
            fill=lambda: [[member.directions(s) for s in _STREAMS] for member in run.members],
        )

    def prepare(self, stream: int) -> Struct:
        return self.run.space.struct(
            "Sobol",
            directions=self.directions.at(_STREAMS.index(stream) * self.length),
            bridge=self.bridge(),
            dimensions=self.dimensions,
            bits=self.bits,
        )


SAMPLERS = {"pseudo": Pseudo, "moment_matching": MomentMatching, "sobol": Sobol}

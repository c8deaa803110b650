"""Fresh paths that run forward under the fitted rule."""

from gpu_lsmc.backends.native.layout import ceil
from gpu_lsmc.backends.native.run import NativeRun
from gpu_lsmc.simulation.plan import TILE
from gpu_lsmc.simulation.stages import FreshPaths
from gpu_lsmc.simulation.totals import Deposit


class NativeFreshPaths:
    def __init__(self, run: NativeRun, stage: FreshPaths) -> None:
        self.run, space, shape, module = run, run.space, run.shape, run.module("kernels/follow.h")
        self.kernel = space.kernel("follow", module)
        paths = TILE * ceil(shape.draws, TILE) * run.structure.sides
        self.stops = space.buffer("Real", paths * stage.count_stops)
        if stage.count_stops:
            self.cut = run.layout.summed(shape.draws, shape.dates)
            self.partials = space.buffer("double", shape.dates * self.cut.chunks)
            self.count, self.add = (space.kernel(n, module) for n in ("count_stops", "add_stops"))

    def follow(self, deposit: Deposit, stride: int, draws: int, market: int, decider: int) -> None:
        run, cut = self.run, self.run.layout.walked(draws)
        self.kernel(
            cut.chunks,
            cut.length * run.work.whole_path(run.shape.dates),
            inputs=run.inputs,
            rule=run.rules[stride],
            chunks=run.chunks(cut),
            deposit=run.deposit(deposit),
            stops=self.stops,
            market=market,
            deciding_market=decider,
        )
        if self.stops.stride:
            values = {
                "stops": self.stops,
                "chunks": run.chunks(self.cut),
                "partials": self.partials,
            }
            dates, stopped = run.shape.dates, run.result("stopped")
            self.count(dates * self.cut.chunks, 10 * self.cut.length, **values, stopped=stopped)
            self.add(dates, **values, stopped=stopped)

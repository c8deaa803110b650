"""What a contract asks of a device, found without running or allocating anything."""

from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from gpu_lsmc.backends.native.stages import declare
from gpu_lsmc.backends.native.work import pieces
from gpu_lsmc.backends.native.workspace import Call
from gpu_lsmc.engines.records import parse_record
from gpu_lsmc.lsmc.planning import make_valuation
from gpu_lsmc.lsmc.settings import POLYNOMIAL
from gpu_lsmc.simulation.plan import Member

MOST_OUTER_PATHS = 2**16
_WALKERS = (
    *(
        "advance",
        "sweep",
        "collect",
        "follow",
        "differentiate",
        "follow_inner",
        "show_paths",
        "inspect_paths",
    ),
    *("count_stops", "sum_draws", "sum_normals", "sum_variance", "sum_weighted"),
    *("sum_analytically_weighted", "sum_park", "sum_white", "sum_breusch_pagan"),
)


class Launch(NamedTuple):
    name: str
    """Of a kernel, or of a library's function."""
    blocks: int = 0
    work: float = 0
    """In all, as the product estimates it."""
    values: object = None

    @property
    def walks_paths(self):
        """Those that `paths` counts: not the pilot's, a cloud's, or an upper bound's outer ones."""
        outer = self.name == "sum_draws" and self.values.chunks.draws <= MOST_OUTER_PATHS
        return self.name in _WALKERS and not outer


class DryRun:
    """A processor that only takes notes. Every date's paths are kept, as memory would allow."""

    arrays = SimpleNamespace(**dict.fromkeys(("empty", "zeros", "asarray"), lambda *_: np.zeros(1)))

    def __init__(self, record, members=1):
        self.libraries, self.launches = self, []
        valuation = make_valuation(parse_record({"paths": 1024} | record, POLYNOMIAL))
        shape = valuation.plan.shape
        backward = shape.structure.motion == "backward"
        self.plan = valuation.plan.reshaped(snapshots=1 if backward else shape.dates)
        self.shape, self.structure = self.plan.shape, shape.structure
        with declare([Member(self.plan, r) for r in range(members)], self.shape, self) as run:
            self.kernels = {kernel.name: kernel.module for kernel in run.space.kernels}
            valuation.perform(run)

    def modules(self):
        """The source of each kernel."""
        return {name: module.text for name, module in self.kernels.items()}

    def load(self, name, text):
        return name

    def prepare(self, kernel, values, members, items, work):
        cut = [Launch(kernel, n, n * work, values) for _, n in pieces(members * items, work)]
        return Call(values, lambda: self.launches.extend(cut))

    def cholesky_solve(self, *_):
        self.launches.extend([Launch("potrfBatched"), Launch("potrsBatched")])

    def multiply(self, tiles, out, height, width, count, add):
        for _, some in pieces(count, height * width**2):
            self.launches.append(Launch("gemmStridedBatched", 0, some * height * width**2))

    def address(self, array):
        return 0

    def download(self, array):
        return np.zeros(0)

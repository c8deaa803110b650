"""Which kernels a contract launches on the device, found without running any."""

from collections import Counter
from dataclasses import replace

import numpy as np

from gpu_lsmc.backends.native import source
from gpu_lsmc.backends.native.layout import Layout
from gpu_lsmc.backends.native.run import NativeRun
from gpu_lsmc.engines.records import parse_record
from gpu_lsmc.lsmc.induction import induce
from gpu_lsmc.lsmc.planning import make_plan
from gpu_lsmc.simulation.plan import Member


class DryRun(NativeRun):
    def __init__(self, record):
        request = parse_record(record | {"paths": 1024})
        plan = make_plan(request, request.method)
        shape = replace(plan.shape, snapshots=plan.shape.dates)
        super().__init__([Member(plan, 0)], shape, Layout.of(shape, on_device=True), np)
        self.launches = Counter()
        induce(self, shape, lambda _: None)

    def compile(self, kernel, text):
        return text

    def launch(self, kernel, items):
        self.launches[kernel] += 1

    def cholesky_solve(self):
        self.launches.update(["potrfBatched", "potrsBatched"])

    def download(self, name):
        return self.job.buffers[name]

    def modules(self):
        """The source of each kernel launched."""
        kernels = (name for name in self.launches if not name.endswith("Batched"))
        return {name: source.source_of(name, self.structure) for name in kernels}

"""The `numpy` backend: plain, independent of the C++, and in need of no compiler."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from gpu_lsmc.backends.machine import Host
from gpu_lsmc.backends.reference import regressions as own
from gpu_lsmc.backends.reference.cash_flows import ReferenceCashFlows
from gpu_lsmc.backends.reference.diagnostics import ReferenceDiagnostics
from gpu_lsmc.backends.reference.duality import ReferenceDuality
from gpu_lsmc.backends.reference.following import ReferenceFreshPaths
from gpu_lsmc.backends.reference.learning import ReferenceLearning
from gpu_lsmc.backends.reference.pilot import ReferencePilot
from gpu_lsmc.backends.reference.run import ReferenceRun
from gpu_lsmc.backends.reference.scripts import ReferenceScriptPaths, ReferenceTally
from gpu_lsmc.backends.reference.sheets import ReferenceSheets
from gpu_lsmc.backends.reference.slopes import ReferenceSlopes
from gpu_lsmc.backends.reference.stored_paths import ReferenceDisplay, ReferencePaths
from gpu_lsmc.contracts.scripts.claim import as_script
from gpu_lsmc.simulation import regressions, scripts, slopes, stages, surfaces
from gpu_lsmc.simulation.plan import Member, Plan, Shape
from gpu_lsmc.simulation.protocol import Footprint

STAGES: dict[type, Callable[[ReferenceRun, Any], Any]] = {
    stages.StoredPaths: ReferencePaths,
    stages.CashFlows: ReferenceCashFlows,
    stages.Pilot: ReferencePilot,
    surfaces.Learning: ReferenceLearning,
    stages.Display: ReferenceDisplay,
    stages.FreshPaths: ReferenceFreshPaths,
    slopes.Slopes: ReferenceSlopes,
    stages.Duality: ReferenceDuality,
    scripts.Sheets: ReferenceSheets,
    scripts.ScriptPaths: ReferenceScriptPaths,
    scripts.Tally: ReferenceTally,
    regressions.Regression: own.OrdinaryFit,
    regressions.Lasso: own.LassoFit,
    regressions.Constrained: own.ConstrainedFit,
    regressions.FittedWeights: own.ResidualWeightedFit,
    regressions.AnalyticWeights: own.AnalyticallyWeightedFit,
    regressions.Later: own.LaterFit,
    regressions.Diagnostics: ReferenceDiagnostics,
}


class NumpyBackend(Host):
    name = "numpy"
    batch_paths = 1

    def describe(self) -> dict[str, str]:
        return {"numpy": np.__version__}

    def footprint(self, plan: Plan) -> Footprint:
        shape = plan.shape
        basis, sizes = shape.structure.basis, shape.structure.sizes
        columns = (10 + shape.snapshots) * sizes.state + 4 * len(basis.terms) + 32
        columns += (basis.degree + 4) * len(basis.features)
        cloud = 0
        if shape.learning:
            columns += 2 * shape.snapshots * shape.structure.carry + 100
            cloud = shape.learning.paths * shape.steps * (sizes.state + 8)
        for stage in (stage for stage in shape.stages if isinstance(stage, scripts.Sheets)):
            claim = as_script(plan.base.claim)
            terms, variables = len(claim.products), len(claim.contract.variables)
            columns += 10 * terms + 20 * sizes.state + 4 * claim.contract.program.slots
            cloud = stage.paths * shape.dates * (sizes.state + variables)
            cloud += 2 * stage.batches * stage.draws * (columns + 12 * terms)
        return Footprint(8 * (shape.draws * shape.structure.sides * columns + cloud))

    @contextmanager
    def start(self, members: Sequence[Member], shape: Shape) -> Iterator[ReferenceRun]:
        (member,) = members
        # Overflow shows in the results, which the engine checks.
        with np.errstate(all="ignore"), ReferenceRun(member, shape, STAGES) as run:
            yield run

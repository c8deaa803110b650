"""The class that runs each kind of stage as kernels."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

from gpu_lsmc.backends.native import regressions as fits
from gpu_lsmc.backends.native import weights
from gpu_lsmc.backends.native.cash_flows import NativeCashFlows
from gpu_lsmc.backends.native.diagnostics import NativeDiagnostics
from gpu_lsmc.backends.native.duality import NativeDuality
from gpu_lsmc.backends.native.following import NativeFreshPaths
from gpu_lsmc.backends.native.learning import NativeLearning
from gpu_lsmc.backends.native.pilot import NativePilot
from gpu_lsmc.backends.native.run import NativeRun, parts_of
from gpu_lsmc.backends.native.scripts import NativeScriptPaths, NativeSheets, NativeTally
from gpu_lsmc.backends.native.slopes import NativeSlopes
from gpu_lsmc.backends.native.source import Module
from gpu_lsmc.backends.native.stored_paths import NativeDisplay, NativePaths
from gpu_lsmc.backends.native.workspace import Processor
from gpu_lsmc.simulation import regressions, scripts, slopes, stages, surfaces
from gpu_lsmc.simulation.plan import Member, Plan, Shape

_STAGES: dict[type, Callable[[NativeRun, Any], Any]] = {
    stages.StoredPaths: NativePaths,
    stages.CashFlows: NativeCashFlows,
    stages.Pilot: NativePilot,
    surfaces.Learning: NativeLearning,
    stages.Display: NativeDisplay,
    stages.FreshPaths: NativeFreshPaths,
    slopes.Slopes: NativeSlopes,
    stages.Duality: NativeDuality,
    scripts.Sheets: NativeSheets,
    scripts.ScriptPaths: NativeScriptPaths,
    scripts.Tally: NativeTally,
    regressions.Regression: fits.OrdinaryFit,
    regressions.Lasso: fits.LassoFit,
    regressions.Constrained: fits.ConstrainedFit,
    regressions.FittedWeights: weights.ResidualWeightedFit,
    regressions.AnalyticWeights: weights.AnalyticallyWeightedFit,
    regressions.Later: fits.LaterFit,
    regressions.Diagnostics: NativeDiagnostics,
}

_MOST_KNOWN = 64
_known: dict[Hashable, "Needs"] = {}


def declare(members: Sequence[Member], shape: Shape, processor: Processor) -> NativeRun:
    return NativeRun(members, shape, processor, _STAGES)


class Needs(NamedTuple):
    member_bytes: int
    kernels: tuple[tuple[str, Module], ...]


def needs_of(plan: Plan, processor: Processor) -> Needs:
    """Found with nothing allocated, and remembered, as a book's contracts share a few shapes."""
    sizes = tuple(part.fixed.size + part.rows.size for part in parts_of(plan.base))
    key = (plan.shape, sizes, processor.libraries is None)
    if (needs := _known.get(key)) is None:
        space = declare([Member(plan, 0)], plan.shape, processor).space
        needs = Needs(space.member_bytes, tuple((k.name, k.module) for k in space.kernels))
        if len(_known) >= _MOST_KNOWN:
            _known.clear()
        _known[key] = needs
    return needs

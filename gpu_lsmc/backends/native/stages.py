"""The class that runs each kind of stage as kernels."""

from collections.abc import Callable, Sequence
from typing import Any

from gpu_lsmc.backends.native import regressions as fits
from gpu_lsmc.backends.native import weights
from gpu_lsmc.backends.native.cash_flows import NativeCashFlows
from gpu_lsmc.backends.native.diagnostics import NativeDiagnostics
from gpu_lsmc.backends.native.duality import NativeDuality
from gpu_lsmc.backends.native.following import NativeFreshPaths
from gpu_lsmc.backends.native.pilot import NativePilot
from gpu_lsmc.backends.native.run import NativeRun
from gpu_lsmc.backends.native.stored_paths import NativeDisplay, NativePaths
from gpu_lsmc.backends.native.workspace import Processor, Workspace
from gpu_lsmc.simulation import regressions, stages
from gpu_lsmc.simulation.plan import Member, Plan, Shape

_STAGES: dict[type, Callable[[NativeRun, Any], Any]] = {
    stages.StoredPaths: NativePaths,
    stages.CashFlows: NativeCashFlows,
    stages.Pilot: NativePilot,
    stages.Display: NativeDisplay,
    stages.FreshPaths: NativeFreshPaths,
    stages.Duality: NativeDuality,
    regressions.Regression: fits.OrdinaryFit,
    regressions.Lasso: fits.LassoFit,
    regressions.Constrained: fits.ConstrainedFit,
    regressions.FittedWeights: weights.ResidualWeightedFit,
    regressions.AnalyticWeights: weights.AnalyticallyWeightedFit,
    regressions.Later: fits.LaterFit,
    regressions.Diagnostics: NativeDiagnostics,
}


def declare(members: Sequence[Member], shape: Shape, processor: Processor) -> NativeRun:
    return NativeRun(members, shape, processor, _STAGES)


def needs_of(plan: Plan, processor: Processor) -> Workspace:
    """One member's buffers and kernels, with nothing allocated."""
    return declare([Member(plan, 0)], plan.shape, processor).space

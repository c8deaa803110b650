"""Chooses the paths that bring the standard error down to `tolerance`."""

import math
from dataclasses import replace

from gpu_lsmc.base.result import Result
from gpu_lsmc.contracts.request import Request
from gpu_lsmc.lsmc.jobs import Job, Procedure, Replications, again
from gpu_lsmc.lsmc.method import LSMC, as_lsmc
from gpu_lsmc.simulation.protocol import Backend

_FIRST_PATHS = 2**16
"""Enough that the exercise rule, as well as the standard error, can be trusted."""
_PATHS_AT_ONCE = 2**22
_MARGIN = 1.15


def size_to_tolerance(request: Request, backend: Backend) -> Procedure[tuple[Job, Replications]]:
    """Each try starts afresh, so the result's own `paths` and `replications` repeat it."""
    method = as_lsmc(request.method)
    tolerance, cap = method.tolerance or 0.0, method.max_paths
    fixed = method.replace(tolerance=None, max_paths=LSMC.model_fields["max_paths"].default)
    plain, total, seconds = fixed.for_price_alone(), min(_FIRST_PATHS, cap), 0.0
    while True:
        replications = method.replications or max(plain.sizes()[1], -(-total // _PATHS_AT_ONCE))
        paths = method.sides * max(total // (replications * method.sides), 2)
        sizes = {"paths": paths, "replications": replications}
        job = Job.of(replace(request, method=plain.replace(**sizes)), backend)
        run = (yield job).after(seconds)
        seconds, stderr = run.seconds, job.price(run).stderr
        if stderr <= tolerance or total >= cap:
            break
        total = math.ceil(min(total * _MARGIN * min(stderr / tolerance, 1e6) ** 2, cap))
    return (yield from again(job, run, fixed.replace(**sizes)))


def tolerance_met(method: LSMC, result: Result) -> Result:
    """The result with the tolerance that was asked for, and a warning if it was not reached."""
    tolerance, warnings = method.tolerance or 0.0, result.warnings
    if result.stderr > tolerance:
        warnings += (
            f"tolerance: {tolerance:g} was not reached; the standard error is "
            f"{result.stderr:.2g} at max_paths ({method.max_paths:,})",
        )
    return replace(result, method={**result.method, "tolerance": tolerance}, warnings=warnings)

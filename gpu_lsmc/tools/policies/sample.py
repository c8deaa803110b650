"""One date's regression under a policy, on a few fresh paths, for looking at."""

import math
from dataclasses import dataclass, replace

import numpy as np

from gpu_lsmc.backends.reference.run import HOLD, ReferenceRun
from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.base.errors import InputError
from gpu_lsmc.models.equity import EquityModel
from gpu_lsmc.simulation.plan import FRESH, Member
from gpu_lsmc.simulation.protocol import Sweep
from gpu_lsmc.tools.policies.policy import Policy

_PATHS = 4096
_SNAPSHOTS = 16


@dataclass(frozen=True)
class Sample:
    """The arrays have an entry for each path in the regression."""

    time: float
    position: Floats
    position_name: str
    target: Floats
    fitted: Floats
    gain: Floats
    value_name: str


def sample_fit(policy: Policy, time: float | None) -> Sample:
    plan, rule = policy._plan, policy._rule
    structure, times = plan.shape.structure, policy.times
    fitted_dates = len(times) - (2 if structure.european == "last_step" else 1)
    if fitted_dates < 1:
        raise InputError("exercise: this contract has no date with a regression")
    if time is not None and not (math.isfinite(time) and 0 <= time <= times[-1]):
        raise InputError(f"time: must be 0 to the last date ({times[-1]:g}), not {time:g}")
    date = fitted_dates // 2 if time is None else int(np.abs(times[:fitted_dates] - time).argmin())
    shape = replace(plan.shape, draws=_PATHS // structure.sides, snapshots=_SNAPSHOTS)
    run = ReferenceRun(Member(plan, 0), shape)
    run.adopt(rule)
    with np.errstate(all="ignore"):
        for now in range(len(times) - 1, date - 1, -1):
            run.sweep(
                Sweep(now + 1 if now + 1 < fitted_dates else None, now, False, FRESH, 0, "fitted")
            )
    if len(run.rows) == 0 or rule.coefficients[date, 0] > HOLD / 2:
        raise InputError(f"time: too few paths are in the money at {times[date]:g} years")
    position, name = run.seen.payoff, "Discounted exercise value"
    if isinstance(policy.model, EquityModel) and policy.model.assets == 1:
        if not structure.sizes.claim:
            position, name = run.seen.spot, "Price of the asset"
    elif structure.accrues and len(run.seen.features):
        position, name = run.seen.features[0], "Floating rate"
    less = "the European value" if structure.exact_control else "exercising" * structure.premium
    return Sample(
        time=float(times[date]),
        position=position[run.rows],
        position_name=name,
        target=run.fit.target,
        fitted=run.fit.design @ rule.coefficients[date],
        gain=run.gain,
        value_name="Discounted value" + f", less {less}" * bool(less),
    )

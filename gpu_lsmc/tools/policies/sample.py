"""One date's regression under a policy, on a few fresh paths, for looking at."""

import math
from dataclasses import dataclass

import numpy as np

from gpu_lsmc.backends.reference import STAGES
from gpu_lsmc.backends.reference.cash_flows import ReferenceCashFlows
from gpu_lsmc.backends.reference.run import ReferenceRun
from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.base.errors import InputError
from gpu_lsmc.models.equity import EquityModel
from gpu_lsmc.simulation.plan import FRESH, Member
from gpu_lsmc.simulation.regressions import HOLD
from gpu_lsmc.simulation.stages import CashFlows, StoredPaths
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
    fitted_dates = len(times) - structure.target.settled_dates
    if fitted_dates < 1:
        raise InputError("exercise: this contract has no date with a regression")
    if time is not None and not (math.isfinite(time) and 0 <= time <= times[-1]):
        raise InputError(f"time: must be 0 to the last date ({times[-1]:g}), not {time:g}")
    date = fitted_dates // 2 if time is None else int(np.abs(times[:fitted_dates] - time).argmin())
    stages = (StoredPaths(), CashFlows())
    plan = plan.reshaped(draws=_PATHS // structure.sides, snapshots=_SNAPSHOTS, stages=stages)
    run = ReferenceRun(Member(plan, 0), plan.shape, STAGES)
    run.adopt(rule)
    paths, cash_flows = run[StoredPaths], run.find(ReferenceCashFlows)
    paths.begin(FRESH, 1)
    with np.errstate(all="ignore"):
        for now in range(len(times) - 1, date - 1, -1):
            paths.step_back(now)
            cash_flows.observe(regress=False)
            if date < now < fitted_dates:
                cash_flows.choose("fitted")
    sample, seen = cash_flows.sample, cash_flows.seen
    if len(sample.rows) == 0 or rule.coefficients[date, 0] > HOLD / 2:
        raise InputError(f"time: too few paths are in the money at {times[date]:g} years")
    position, name = seen.payoff, "Discounted exercise value"
    if isinstance(policy.model, EquityModel) and policy.model.assets == 1:
        if not structure.sizes.claim:
            position, name = seen.spot, "Price of the asset"
    elif structure.target.accrues and len(seen.features):
        position, name = seen.features[0], "Floating rate"
    less = (
        "the European value"
        if structure.target.exact_control
        else "exercising" * structure.target.premium
    )
    learned = (seen.surface + 0 * seen.payoff)[sample.rows]
    return Sample(
        time=float(times[date]),
        position=position[sample.rows],
        position_name=name,
        target=sample.target + learned,
        fitted=cash_flows.continuation() + learned,
        gain=sample.gain + learned,
        value_name="Discounted value" + f", less {less}" * bool(less),
    )

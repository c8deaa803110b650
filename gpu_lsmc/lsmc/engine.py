"""From requests to results: plan each, batch those of one shape, and read the estimates."""

import math
import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gpu_lsmc import backends
from gpu_lsmc.arrays import Floats
from gpu_lsmc.backends.protocol import Backend
from gpu_lsmc.errors import InputError, PricingError
from gpu_lsmc.lsmc.induction import induce
from gpu_lsmc.lsmc.method import LSMC
from gpu_lsmc.lsmc.plan import Member, Plan, Shape, make_plan
from gpu_lsmc.request import Outcome, Progress, Request
from gpu_lsmc.result import Result

_USABLE_MEMORY = 0.85
_MOST_MEMBERS = 4096
_REPLICATIONS_FOR_SPREAD = 10
"""From this many replications, their spread gives the standard error, the fits' noise included."""


@dataclass(frozen=True)
class Replications:
    """Some replications of one contract, as a cluster's worker returns them."""

    estimates: Floats
    """[replications, what `Run.fetch` returns]."""
    backend: str
    seconds: float


def _method(request: Request) -> LSMC:
    assert isinstance(request.method, LSMC)
    return request.method


def divisible(request: Request) -> int:
    """Into how many parts `run_replications` can split a request."""
    simulated = isinstance(request.method, LSMC) and request.option.exercise.horizon > 0
    return (_method(request).replications or 1) if simulated else 1


def run_replications(request: Request, replications: range) -> Replications:
    started, backend = time.perf_counter(), backends.select(_method(request).backend)
    plan = make_plan(request, _method(request))
    (estimates,) = _simulate(backend, [plan], replications, lambda _: None)
    return Replications(estimates, backend.name, time.perf_counter() - started)


def combine(request: Request, parts: Sequence[Replications]) -> Result:
    """The result that one process would have given, from all its replications in order."""
    whole = Replications(
        np.concatenate([part.estimates for part in parts]),
        "+".join(dict.fromkeys(part.backend for part in parts)),
        sum(part.seconds for part in parts),
    )
    outcome = _outcome(request, make_plan(request, _method(request)), whole)
    if isinstance(outcome, PricingError):
        raise outcome
    return outcome


def price_all(requests: Sequence[Request], progress: Progress) -> list[Outcome]:
    outcomes: dict[int, Outcome] = {}
    groups: dict[tuple[Backend, Shape, int], dict[int, Plan]] = defaultdict(dict)
    for position, request in enumerate(requests):
        method = _method(request)
        try:
            backend = backends.select(method.backend)
            if request.option.exercise.horizon > 0:
                plan = make_plan(request, method)
                groups[backend, plan.shape, method.replications or 1][position] = plan
                continue
            settings = {"engine": "lsmc", **dict(method), "backend": backend.name}
            outcomes[position] = Result(
                request.option.payoff.intrinsic(request.model), 0, settings, 0
            )
        except PricingError as error:
            outcomes[position] = error
        progress(1)
    for (backend, _, replications), plans in groups.items():
        started = time.perf_counter()
        try:
            estimates = _simulate(backend, list(plans.values()), range(replications), progress)
        except PricingError as error:
            outcomes |= dict.fromkeys(plans, error)
            continue
        seconds = (time.perf_counter() - started) / len(plans)
        for (position, plan), own in zip(plans.items(), estimates, strict=True):
            outcomes[position] = _outcome(
                requests[position], plan, Replications(own, backend.name, seconds)
            )
    return [outcomes[position] for position in range(len(requests))]


def _simulate(
    backend: Backend, plans: list[Plan], replications: range, progress: Progress
) -> Floats:
    """[plans, replications, what `Run.fetch` returns]."""
    members = [Member(plan, r) for plan in plans for r in replications]
    size, done = _batch_size(backend, members[0]), 0
    rows = []
    while batch := members[done : done + size]:
        try:
            rows.append(_run_batch(backend, batch, len(batch) / len(replications), progress))
            done += len(batch)
        except MemoryError:
            if len(batch) == 1:
                raise PricingError(f"paths: {backend.name} ran out of memory; use fewer") from None
            size = len(batch) // 2
    return np.concatenate(rows).reshape(len(plans), len(replications), -1)


def _run_batch(
    backend: Backend, batch: list[Member], contracts: float, progress: Progress
) -> Floats:
    """A function of its own, so that one batch's buffers are freed before the next is allocated."""
    with backend.start(batch) as run:
        return induce(run, batch[0].plan.shape, lambda share: progress(share * contracts))


def _batch_size(backend: Backend, member: Member) -> int:
    shape, room = member.plan.shape, _USABLE_MEMORY * backend.free_memory()
    paths, need = shape.draws * shape.structure.sides, backend.member_bytes(member, shape)
    if need > room:
        smaller = (replace(shape, draws=2**k) for k in range(31, 0, -1))
        fits = next((s.draws for s in smaller if backend.member_bytes(member, s) <= room), 0)
        raise InputError(
            f"paths: {paths:,} need {need / 1e9:.3g} GB, and {backend.name} has {room / 1e9:.3g} "
            f"GB to spare; {fits * shape.structure.sides:,} would fit, and replications add more"
        )
    return max(1, min(int(room // need), backend.batch_paths // paths, _MOST_MEMBERS))


def _outcome(request: Request, plan: Plan, run: Replications) -> Outcome:
    means, variances, control_coefficients, regressed, sparse = run.estimates.T
    prices, shape = means + control_coefficients * plan.control.initial, plan.shape
    price = float(prices.mean())
    spread = len(prices) >= _REPLICATIONS_FOR_SPREAD
    variance = prices.var(ddof=1) if spread else variances.mean() / shape.draws
    stderr = math.sqrt(max(variance, 0) / len(prices))
    if not math.isfinite(price + stderr):
        return PricingError(f"precision: the simulation overflowed {shape.structure.precision}")
    warnings = []
    if sparse.sum() > 0.05 * regressed.sum():
        warnings.append("paths: too few are in the money for the whole basis; use more")
    if stderr > 0.1 * abs(price):
        warnings.append("paths: the standard error is over a tenth of the price; use more")
    if price == 0 and not plan.control.exact and plan.process.deviation.any():
        warnings.append("paths: none ended with a cash flow, so the value is too small to measure")
    if plan.process.deviation.max() > 2.5:
        warnings.append(
            "vol: rare paths carry much of the value; the standard error may be too low"
        )
    today = request.option.exercise.today
    floor = request.option.payoff.intrinsic(request.model) if today else 0.0
    settings = {"engine": "lsmc", **dict(request.method)} | {
        "backend": run.backend,
        "paths": shape.draws * shape.structure.sides,
        "replications": len(prices),
        "degree": shape.structure.basis.degree,
        "regressors": len(shape.structure.basis.terms),
        "regress_on": "all" if shape.structure.all_paths else "in_the_money",
        "control": plan.control.name,
    }
    return Result(max(price, floor), stderr, settings, run.seconds, tuple(warnings))

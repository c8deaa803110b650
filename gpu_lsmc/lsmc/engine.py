"""From requests to results: size each run, measure its uncertainty, and read its estimates."""

import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gpu_lsmc.base.errors import PricingError, unusable
from gpu_lsmc.base.result import Result
from gpu_lsmc.contracts.request import Outcome, Progress, Request
from gpu_lsmc.lsmc import sizing
from gpu_lsmc.lsmc.batches import NoRoomToLearnError, run_batches
from gpu_lsmc.lsmc.jobs import Job, Procedure, Replications, again, drive
from gpu_lsmc.lsmc.method import LSMC, as_lsmc
from gpu_lsmc.lsmc.outcome import make_result, settings_of
from gpu_lsmc.lsmc.planning import make_valuation, may_learn
from gpu_lsmc.lsmc.scripts.planning import value_at_expiry
from gpu_lsmc.lsmc.side_runs import SideRuns
from gpu_lsmc.lsmc.timing import contract_of
from gpu_lsmc.lsmc.tolerance import size_to_tolerance, tolerance_met
from gpu_lsmc.lsmc.trust import select
from gpu_lsmc.lsmc.uncertainty import Uncertainty
from gpu_lsmc.simulation.protocol import Backend


def price_all(requests: Sequence[Request], progress: Progress) -> list[Outcome]:
    return drive([_price(request) for request in requests], progress)


def _price(request: Request) -> Procedure[Result]:
    method = as_lsmc(request.method)
    backend = select(method.backend)
    if request.option.exercise.horizon == 0:
        return _expired(request, backend.name)
    try:
        return (yield from _price_on(request, backend))
    except NoRoomToLearnError:
        if method.basis != "auto":
            raise
    plain = replace(request, method=method.replace(basis="polynomial"))
    result = yield from _price_on(plain, backend)
    warning = "memory: is too little to learn in, so basis=polynomial was used; it is less exact"
    return replace(result, warnings=(warning, *result.warnings))


def _price_on(request: Request, backend: Backend) -> Procedure[Result]:
    method = as_lsmc(request.method)
    if method.tolerance:
        job, run = yield from size_to_tolerance(request, backend)
        return tolerance_met(method, _result(job, *(yield from _measure(job, run))))
    if sizing.leaves_size_open(method) and may_learn(method):
        first = method.for_price_and_greeks().replace(paths=sizing.FIRST_PATHS)
        trial = Job.of(replace(request, method=first), backend)
        if trial.plan.learns_hedge:
            return (yield from _price_to_size(trial, method))
    job = Job.of(request, backend, watched=True)
    return _result(job, *(yield from _measure(job, (yield job))))


def _price_to_size(job: Job, asked: LSMC) -> Procedure[Result]:
    """Each trial starts afresh, so the result's own method fields repeat it."""
    run, found = yield from _measure(job, (yield job))
    for _ in range(sizing.TRIALS - 1):
        if not (method := sizing.refined(job, asked, run, found)):
            break
        job, run = yield from again(job, run, method)
        run, found = yield from _measure(job, run)
    return _result(*(yield from again(job, run, sizing.with_extras(job.method, asked))), found)


def _measure(job: Job, run: Replications) -> Procedure[tuple[Replications, Uncertainty]]:
    """The run, with its side runs' seconds added, and what they found."""
    sides = SideRuns(job, run)
    found = yield from sides.measure()
    return run.after(sides.seconds), found


def _result(job: Job, run: Replications, found: Uncertainty) -> Result:
    rows, request = run.estimates, job.request
    return make_result(job.valuation, job.method, rows, run.backend, run.seconds, request, found)


def _expired(request: Request, backend: str) -> Result:
    method, value = as_lsmc(request.method), request.option.payoff.intrinsic(request.model)
    if contract_of(request):
        value = value_at_expiry(request)
    if method.cash_flows:
        raise unusable("cash_flows", "have no meaning at a maturity of 0")
    if method.with_greeks:
        raise unusable("greeks", "have no meaning at a maturity of 0", "sensitivities")
    outputs = Uncertainty.none().outputs()
    if method.upper_bound:
        outputs |= {"lower": value, "lower_stderr": 0.0, "upper": value, "upper_stderr": 0.0}
        outputs["interval"] = [value, value]
    return Result(value, 0, settings_of(method) | {"backend": backend}, 0, (), outputs)


def divisible(request: Request) -> int:
    """Into how many parts `run_replications` can split a request."""
    method = request.method
    if isinstance(method, LSMC) and request.option.exercise.horizon > 0 and not method.tolerance:
        return method.sizes()[1]
    return 1


def run_replications(request: Request, replications: range) -> Replications:
    started, method = time.perf_counter(), as_lsmc(request.method)
    backend, valuation = select(method.backend), make_valuation(request)
    (estimates,) = run_batches(backend, [valuation], replications, method.memory, lambda _: None)
    return Replications(estimates, backend.name, time.perf_counter() - started)


def combine(request: Request, parts: Sequence[Replications]) -> Result:
    """The result that one process would have given, from all its replications in order."""
    whole = Replications(
        np.concatenate([part.estimates for part in parts]),
        "+".join(dict.fromkeys(part.backend for part in parts)),
        sum(part.seconds for part in parts),
    )
    job = Job.of(request, select(as_lsmc(request.method).backend))
    (measured,) = drive([_measure(job, whole)], lambda _: None)
    if isinstance(measured, PricingError):
        raise measured
    return _result(job, *measured)

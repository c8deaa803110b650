"""From requests to results: plan each, batch those of one shape, and read the estimates."""

import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.base.errors import PricingError, unusable
from gpu_lsmc.base.result import Result
from gpu_lsmc.contracts.request import Outcome, Progress, Request
from gpu_lsmc.lsmc.batches import run_batches
from gpu_lsmc.lsmc.method import LSMC, as_lsmc
from gpu_lsmc.lsmc.outcome import make_result, settings_of
from gpu_lsmc.lsmc.planning import make_valuation
from gpu_lsmc.lsmc.tasks import Task, Valuation
from gpu_lsmc.lsmc.tolerance import price_to_tolerance
from gpu_lsmc.lsmc.trust import select
from gpu_lsmc.simulation.plan import Shape
from gpu_lsmc.simulation.protocol import Backend


@dataclass(frozen=True)
class Replications:
    """Some replications of one contract, as a cluster's worker returns them."""

    estimates: Floats
    """[replications, what `Run.fetch` returns]."""
    backend: str
    seconds: float


class _Batchable(NamedTuple):
    """What contracts must have in common to share a batch."""

    backend: Backend
    shape: Shape
    tasks: tuple[Task, ...]
    replications: int
    budget: float | None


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
    return _result(request, make_valuation(request), whole)


def price_all(requests: Sequence[Request], progress: Progress) -> list[Outcome]:
    outcomes: dict[int, Outcome] = {}
    groups: dict[_Batchable, dict[int, Valuation]] = defaultdict(dict)
    for position, request in enumerate(requests):
        method = as_lsmc(request.method)
        try:
            backend = select(method.backend)
            if request.option.exercise.horizon == 0:
                outcomes[position] = _expired(request, backend)
            elif method.tolerance:
                outcomes[position] = price_to_tolerance(method, partial(_price_with, request))
            else:
                valuation = make_valuation(request)
                alike = (valuation.plan.shape, valuation.tasks, method.sizes()[1], method.memory)
                groups[_Batchable(backend, *alike)][position] = valuation
                continue
        except PricingError as error:
            outcomes[position] = error
        progress(1)
    for (backend, _, _, replications, budget), group in groups.items():
        started = time.perf_counter()
        try:
            rows = run_batches(backend, list(group.values()), range(replications), budget, progress)
        except PricingError as error:
            outcomes |= dict.fromkeys(group, error)
            continue
        seconds = (time.perf_counter() - started) / len(group)
        for (position, valuation), own in zip(group.items(), rows, strict=True):
            try:
                run = Replications(own, backend.name, seconds)
                outcomes[position] = _result(requests[position], valuation, run)
            except PricingError as error:
                outcomes[position] = error
    return [outcomes[position] for position in range(len(requests))]


def _price_with(request: Request, method: LSMC) -> Result:
    (outcome,) = price_all([Request(request.option, request.model, method)], lambda _: None)
    if isinstance(outcome, PricingError):
        raise outcome
    return outcome


def _expired(request: Request, backend: Backend) -> Result:
    method, value = as_lsmc(request.method), request.option.payoff.intrinsic(request.model)
    if method.greeks:
        raise unusable("greeks", "have no meaning at a maturity of 0")
    bounds = {"lower": value, "lower_stderr": 0.0, "upper": value, "upper_stderr": 0.0}
    outputs = bounds | {"interval": [value, value]} if method.upper_bound else {}
    return Result(value, 0, settings_of(method) | {"backend": backend.name}, 0, (), outputs)


def _result(request: Request, valuation: Valuation, run: Replications) -> Result:
    method = as_lsmc(request.method)
    return make_result(valuation, method, run.estimates, run.backend, run.seconds, request)

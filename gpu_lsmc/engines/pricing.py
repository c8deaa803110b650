"""The entry points that hand requests to their engines."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from importlib import import_module

from gpu_lsmc.analytic.engines import Analytic
from gpu_lsmc.base.errors import InputError, PricingError
from gpu_lsmc.base.result import Result
from gpu_lsmc.contracts.option import Option
from gpu_lsmc.contracts.request import Engine, Outcome, Progress, Request
from gpu_lsmc.lsmc.method import LSMC
from gpu_lsmc.models.model import Model

_ENGINES = {LSMC: "gpu_lsmc.lsmc.engine", Analytic: "gpu_lsmc.analytic.batch"}
"""The module whose `price_all` prices each kind of method. Each is slow to import."""


def price(option: Option, model: Model, method: Engine | None = None) -> Result:
    """Price one option, by least-squares Monte Carlo unless `method` says otherwise.

    Raises `InputError` for a bad field, and `PricingError` for any other cause a user can mend.
    """
    (outcome,) = price_requests([Request(option, model, LSMC() if method is None else method)])
    if isinstance(outcome, PricingError):
        raise outcome
    return outcome


def price_requests(requests: Sequence[Request], progress: Progress | None = None) -> list[Outcome]:
    """One result or error for each request, in order. Each engine batches what it can."""
    positions: dict[str, list[int]] = defaultdict(list)
    for position, request in enumerate(requests):
        positions[_engine_of(type(request.method))].append(position)
    outcomes: dict[int, Outcome] = {}
    for engine, own in positions.items():
        priced = import_module(engine).price_all(
            [requests[p] for p in own], progress or (lambda _: None)
        )
        for position, outcome in zip(own, priced, strict=True):
            if isinstance(outcome, Result) and (doubts := requests[position].doubts()):
                outcome = replace(outcome, warnings=(*doubts, *outcome.warnings))
            outcomes[position] = outcome
    return [outcomes[position] for position in range(len(requests))]


@cache
def _engine_of(method: type[Engine]) -> str:
    for kind, engine in _ENGINES.items():
        if issubclass(method, kind):
            return engine
    raise InputError(f"method: no engine prices a {method.__name__}")

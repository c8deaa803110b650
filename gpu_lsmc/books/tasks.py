"""What runs on a cluster's workers."""

import platform
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from gpu_lsmc.backends.devices import MemoryWatch
from gpu_lsmc.base.errors import PricingError
from gpu_lsmc.books.journal import product_version
from gpu_lsmc.books.machine import describe_machine
from gpu_lsmc.books.pricer import Item, as_row_error, backends_used, price_items
from gpu_lsmc.contracts.request import Request


@dataclass
class Report:
    values: Sequence[Any]
    backends: set[str] = field(default_factory=set)
    worker: str = ""
    """Its address."""
    machine: dict[str, Any] = field(default_factory=dict)


def perform(version: str, task: Callable[[], Report]) -> Report:
    """Run a task, and add this process to its report."""
    from distributed import get_worker

    if version != product_version():
        raise PricingError(
            f"scheduler: the worker on {platform.node()} has gpu-lsmc {product_version()}, "
            f"not {version}, so its prices could differ"
        )
    with MemoryWatch() as watch:
        report = task()
    machine = describe_machine(report.backends, watch)
    return replace(report, worker=get_worker().address, machine=machine)


def price(items: Sequence[Item]) -> Report:
    outcomes = price_items(items)
    return Report(outcomes, backends_used(outcomes))


def replicate(request: Request, pieces: Sequence[range]) -> Report:
    from gpu_lsmc.lsmc.engine import run_replications

    (replications,) = pieces
    try:
        part = run_replications(request, replications)
        return Report([part], {part.backend})
    except Exception as error:
        return Report([as_row_error(error)])


def combine(request: Request, pieces: Sequence[Sequence[Any]]) -> Report:
    """The one piece holds all that `replicate` gave."""
    from gpu_lsmc.lsmc import engine

    (parts,) = pieces
    if errors := [part for part in parts if isinstance(part, PricingError)]:
        return Report(errors[:1])
    try:
        result = engine.combine(request, parts)
    except Exception as error:
        return Report([as_row_error(error)])
    warnings = tuple(dict.fromkeys((*request.doubts(), *result.warnings)))
    return Report([replace(result, warnings=warnings)])

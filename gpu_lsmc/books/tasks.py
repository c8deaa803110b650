"""What runs on a cluster's workers."""

import platform
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from gpu_lsmc.backends.devices import MemoryWatch
from gpu_lsmc.base.errors import PricingError
from gpu_lsmc.books.journal import product_version
from gpu_lsmc.books.machine import describe_machine
from gpu_lsmc.books.pricer import Window, as_row_error, backends_used, price_window
from gpu_lsmc.contracts.request import Request


@dataclass
class Report:
    value: Any
    backends: set[str] = field(default_factory=set)
    machines: list[dict[str, Any]] = field(default_factory=list)


def perform(version: str, task: Callable[..., Report], *arguments: Any) -> Report:
    """Run a task, and add this process to its report."""
    if version != product_version():
        raise PricingError(
            f"scheduler: the worker on {platform.node()} has gpu-lsmc {product_version()}, "
            f"not {version}, so its prices could differ"
        )
    with MemoryWatch() as watch:
        report = task(*arguments)
    report.machines.append(describe_machine(report.backends, watch))
    return report


def price(window: Window) -> Report:
    outcomes = price_window(window.requests)
    return Report(outcomes, backends_used(outcomes))


def replicate(request: Request, replications: range) -> Report:
    from gpu_lsmc.lsmc.engine import run_replications

    try:
        part = run_replications(request, replications)
        return Report(part, {part.backend})
    except Exception as error:
        return Report(as_row_error(error))


def combine(request: Request, *parts: Report) -> Report:
    from gpu_lsmc.lsmc import engine

    machines = [machine for part in parts for machine in part.machines]
    if errors := [part.value for part in parts if isinstance(part.value, PricingError)]:
        return Report(errors[:1], machines=machines)
    try:
        result = engine.combine(request, [part.value for part in parts])
    except Exception as error:
        return Report([as_row_error(error)], machines=machines)
    warnings = tuple(dict.fromkeys((*request.model.doubts(), *result.warnings)))
    return Report([replace(result, warnings=warnings)], machines=machines)

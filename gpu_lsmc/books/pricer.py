"""Windows of requests, and the pricer that works through them in this process."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from gpu_lsmc.backends.devices import MemoryWatch
from gpu_lsmc.base.errors import BackendError, PricingError
from gpu_lsmc.base.result import Result
from gpu_lsmc.books.machine import describe_machine
from gpu_lsmc.contracts.request import Outcome, Progress, Request
from gpu_lsmc.engines.pricing import price_requests


@dataclass
class Window:
    """Requests that are priced in one call, so that the engines can batch them."""

    number: int
    requests: list[Request] = field(default_factory=list)
    seconds: float = 0.0
    """An estimate."""


class Pricer(Protocol):
    def lanes(self) -> int:
        """How many windows can be priced at once."""

    def price(
        self, windows: Iterable[Window], progress: Progress
    ) -> Iterator[tuple[Window, list[Outcome]]]:
        """Each window with its outcomes, as it finishes. Reads only a few windows ahead.

        If no machine can go on, it yields what it has, with a `BackendError` as the outcome of
        each row that is left undone, and then raises one.
        """

    def machines(self) -> list[dict[str, object]]:
        """For the run record: each process that has priced something."""


def price_window(requests: Sequence[Request], progress: Progress | None = None) -> list[Outcome]:
    """Price the requests so that even a defect which one of them meets spoils no other."""
    try:
        return price_requests(requests, progress)
    except Exception as error:
        if len(requests) > 1:
            return [price_window([request])[0] for request in requests]
        return [as_row_error(error)]


def as_row_error(error: BaseException) -> PricingError:
    if isinstance(error, PricingError):
        return error
    if isinstance(error, MemoryError):
        return PricingError("paths: the memory ran out; try fewer")
    return PricingError(f"internal error: {type(error).__name__}: {error}")


def first_fault(outcomes: Iterable[object]) -> BackendError | None:
    """A fault of the machine, which says nothing about the row that met it."""
    return next((outcome for outcome in outcomes if isinstance(outcome, BackendError)), None)


def backends_used(outcomes: Iterable[Outcome]) -> set[str]:
    results = (outcome for outcome in outcomes if isinstance(outcome, Result))
    return {name for result in results if (name := result.method.get("backend"))}


class LocalPricer:
    def __init__(self, *, recorded: bool = False) -> None:
        self._backends: set[str] = set()
        self._watch = MemoryWatch(enabled=recorded)

    def lanes(self) -> int:
        return 1

    def price(
        self, windows: Iterable[Window], progress: Progress
    ) -> Iterator[tuple[Window, list[Outcome]]]:
        with self._watch:
            for window in windows:
                outcomes = price_window(window.requests, progress)
                self._backends |= backends_used(outcomes)
                yield window, outcomes
                if fault := first_fault(outcomes):
                    raise fault

    def machines(self) -> list[dict[str, object]]:
        return [describe_machine(self._backends, self._watch)]

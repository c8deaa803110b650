"""Windows of requests, and the pricer that works through them in this process."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from gpu_lsmc.analytic.chain import Chain
from gpu_lsmc.analytic.outcomes import PricedColumns
from gpu_lsmc.backends.devices import MemoryWatch
from gpu_lsmc.base.errors import BackendError, PricingError
from gpu_lsmc.base.result import Result
from gpu_lsmc.books.machine import describe_machine
from gpu_lsmc.contracts.request import Outcome, Progress, Request
from gpu_lsmc.engines.pricing import price_requests

Item = Request | Chain
Found = Outcome | PricedColumns | list["Found"]
"""For a chain: its columns, an error for all its rows, or what was found for each."""


@dataclass
class Window:
    """Requests and chains that are priced in one call, so that the engines can batch them."""

    number: int
    items: list[Item] = field(default_factory=list)
    rows: int = 0
    seconds: float = 0.0
    """An estimate."""


class Pricer(Protocol):
    def lanes(self) -> int:
        """How many windows can be priced at once."""

    def price(
        self, windows: Iterable[Window], progress: Progress
    ) -> Iterator[tuple[Window, list[Found]]]:
        """Each window with its outcomes, as it finishes. Reads only a few windows ahead.

        If no machine can go on, it yields what it has, with a `BackendError` as the outcome of
        each row that is left undone, and then raises one.
        """

    def machines(self) -> list[dict[str, object]]:
        """For the run record: each process that has priced something."""


def rows_in(item: Item) -> int:
    return len(item) if isinstance(item, Chain) else 1


def price_items(items: Sequence[Item], progress: Progress = lambda _: None) -> list[Found]:
    chains = [item for item in items if isinstance(item, Chain)]
    requests = [item for item in items if isinstance(item, Request)]
    outcomes = iter(price_window(requests, progress) if requests else ())
    columns = iter(_price_chains(chains) if chains else ())
    progress(sum(map(len, chains)))
    return [next(columns if isinstance(item, Chain) else outcomes) for item in items]


def _price_chains(chains: Sequence[Chain]) -> list[Found]:
    """As `price_window`, so that a defect spoils one row."""
    from gpu_lsmc.analytic.batch import price_chains

    try:
        return [*price_chains(chains)]
    except BackendError as fault:
        return [fault] * len(chains)
    except Exception as error:
        if sum(map(len, chains)) == 1:
            return [as_row_error(error)]
        return [[_price_chains([c[k : k + 1]])[0] for k in range(len(c))] for c in chains]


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


def backends_used(outcomes: Sequence[Found]) -> set[str]:
    methods = [outcome.method for outcome in outcomes if isinstance(outcome, Result)]
    methods += [outcome.settings for outcome in outcomes if isinstance(outcome, PricedColumns)]
    return {name for method in methods if (name := method.get("backend"))}


class LocalPricer:
    def __init__(self, *, recorded: bool = False) -> None:
        self._backends: set[str] = set()
        self._watch = MemoryWatch(enabled=recorded)

    def lanes(self) -> int:
        return 1

    def price(
        self, windows: Iterable[Window], progress: Progress
    ) -> Iterator[tuple[Window, list[Found]]]:
        with self._watch:
            for window in windows:
                outcomes = price_items(window.items, progress)
                self._backends |= backends_used(outcomes)
                yield window, outcomes
                if fault := first_fault(outcomes):
                    raise fault

    def machines(self) -> list[dict[str, object]]:
        return [describe_machine(self._backends, self._watch)]

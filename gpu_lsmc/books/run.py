"""From rows to results: parse, skip what the journal has, price in windows, keep."""

from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Any

from gpu_lsmc.base.errors import BackendError, InputError
from gpu_lsmc.base.result import Result
from gpu_lsmc.books.journal import Journal, row_key
from gpu_lsmc.books.pace import Pace, Work, work_of
from gpu_lsmc.books.plain import plain
from gpu_lsmc.books.pricer import LocalPricer, Pricer, Window, as_row_error
from gpu_lsmc.books.reading.book import Row
from gpu_lsmc.books.spool import Cells, Spool
from gpu_lsmc.contracts.request import Outcome, Progress, Request
from gpu_lsmc.engines.records import Record, parse_record

WINDOW_SECONDS = 3.0
"""About how much work a crash can lose."""

WINDOW_ROWS = 4096


def open_pricer(
    scheduler: Any = None, workers: int | str | None = None, *, recorded: bool = False
) -> AbstractContextManager[Pricer]:
    """A pricer on a Dask cluster, on local workers or, given neither, in this process."""
    if scheduler is None and workers is None:
        return nullcontext(LocalPricer(recorded=recorded))
    if scheduler is not None and workers is not None:
        raise InputError("workers: starts a local cluster, so it cannot go with scheduler")
    from gpu_lsmc.books.cluster import cluster_pricer

    return cluster_pricer(scheduler, workers)


def price_rows(
    rows: Iterable[Row],
    fallback: Record,
    pricer: Pricer,
    spool: Spool,
    journal: Journal | None = None,
    progress: Progress | None = None,
) -> int:
    """Put a result for each row in `spool`. Returns how many of them came from the journal."""
    run = _Run(fallback, spool, journal, progress or (lambda _: None))
    for window, outcomes in pricer.price(run.windows(rows, pricer), run.progress):
        run.finish(window, outcomes)
    return run.resumed


@dataclass(frozen=True)
class _Waiting:
    row: Row
    key: bytes
    work: Work


class _Run:
    def __init__(
        self, fallback: Record, spool: Spool, journal: Journal | None, progress: Progress
    ) -> None:
        self._fallback = fallback
        self._spool = spool
        self._journal = journal
        self._pace = Pace()
        self._waiting: dict[int, list[_Waiting]] = {}
        self.progress = progress
        self.resumed = 0

    def windows(self, rows: Iterable[Row], pricer: Pricer) -> Iterator[Window]:
        window = Window(0)
        for request, waiting in self._unsettled(rows):
            seconds = self._pace.seconds(waiting.work)
            full = len(window.requests) >= WINDOW_ROWS or window.seconds + seconds > WINDOW_SECONDS
            # The first round is a row for each lane, so that a short book uses them all.
            if window.requests and (full or window.number < pricer.lanes() - 1):
                yield window
                window = Window(window.number + 1)
                seconds = self._pace.seconds(waiting.work)
            window.requests.append(request)
            window.seconds += seconds
            self._waiting.setdefault(window.number, []).append(waiting)
        if window.requests:
            yield window

    def _unsettled(self, rows: Iterable[Row]) -> Iterator[tuple[Request, _Waiting]]:
        """The rows that need pricing. The others go straight to the spool."""
        for row in rows:
            key = row_key(row.record, self._fallback) if self._journal else b""
            if row.error:
                cells = cells_of(InputError(row.error))
            elif self._journal and (found := self._journal.find(key)):
                cells = found
                self.resumed += 1
            else:
                try:
                    request = parse_record(row.record, self._fallback)
                    waiting = _Waiting(row, key, work_of(request))
                except Exception as error:
                    cells = cells_of(as_row_error(error))
                else:
                    yield request, waiting
                    continue
            self._keep(row, cells)
            self.progress(1)

    def finish(self, window: Window, outcomes: list[Outcome]) -> None:
        pairs = zip(self._waiting.pop(window.number), outcomes, strict=True)
        done = [(w, cells_of(found)) for w, found in pairs if not isinstance(found, BackendError)]
        # Failures are not journalled: their cause may be the machine, and may have passed.
        priced = [(waiting, cells) for waiting, cells in done if cells["status"] == "ok"]
        if self._journal:
            self._journal.add((waiting.key, cells) for waiting, cells in priced)
        self._pace.learn([(waiting.work, cells["seconds"]) for waiting, cells in priced])
        for waiting, cells in done:
            self._keep(waiting.row, cells)

    def _keep(self, row: Row, cells: Cells) -> None:
        result = {"id": row.id, **cells}
        if row.warning:
            result["warnings"] = [row.warning, *cells["warnings"]]
        self._spool.add(row.position, result, row.carried)


def cells_of(outcome: Outcome) -> Cells:
    if not isinstance(outcome, Result):
        blank = {"status": "error", "price": None, "stderr": None}
        return blank | {"error": str(outcome), "warnings": []}
    cells: Cells = {"status": "ok"}
    for name, value in outcome.as_row().items():
        if name == "warnings":
            cells["error"] = None
        cells[name] = plain(value)
    if cells["price"] is None:
        return cells_of(
            InputError(f"price: came out as {outcome.price}; check the row's magnitudes")
        )
    return cells

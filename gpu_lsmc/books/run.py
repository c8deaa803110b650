"""From rows to results: parse, skip what the journal has, price in windows, keep."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from typing import Any

from gpu_lsmc.analytic.chain import Chain
from gpu_lsmc.base.errors import BackendError, InputError, PricingError
from gpu_lsmc.books.cells import cells_of, columns_of
from gpu_lsmc.books.journal import Journal, row_key
from gpu_lsmc.books.pace import Pace, Work, work_of
from gpu_lsmc.books.parsing import parse_rows
from gpu_lsmc.books.pricer import Found, Item, LocalPricer, Pricer, Window, as_row_error
from gpu_lsmc.books.reading.block import Block, pick
from gpu_lsmc.books.spool import Cells, Columns, Spool, as_columns, as_rows
from gpu_lsmc.contracts.request import Progress
from gpu_lsmc.engines.records import Record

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
    blocks: Iterable[Block],
    fallback: Record,
    pricer: Pricer,
    spool: Spool,
    journal: Journal | None = None,
    progress: Progress | None = None,
) -> int:
    """Put a result for each row in `spool`. Returns how many of them came from the journal."""
    run = _Run(fallback, spool, journal, progress or (lambda _: None))
    for window, outcomes in pricer.price(run.windows(blocks, pricer), run.progress):
        run.finish(window, outcomes)
    return run.resumed


@dataclass(frozen=True)
class _Waiting:
    """The rows of one request or chain."""

    block: Block
    keys: Sequence[bytes]
    """For each row of the block, if there is a journal."""
    rows: list[int]
    work: Work
    """Of each row."""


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

    def windows(self, blocks: Iterable[Block], pricer: Pricer) -> Iterator[Window]:
        window = Window(0)
        for item, waiting in (pair for block in blocks for pair in self._unsettled(block)):
            start = 0
            while start < len(waiting.rows):
                seconds = self._pace.seconds(waiting.work)
                if not (room := _room(window, seconds, pricer.lanes())):
                    yield window
                    window = Window(window.number + 1)
                    continue
                rows = waiting.rows[part := slice(start, start + room)]
                window.items.append(item[part] if isinstance(item, Chain) else item)
                window.rows += len(rows)
                window.seconds += len(rows) * seconds
                self._waiting.setdefault(window.number, []).append(replace(waiting, rows=rows))
                start += room
        if window.rows:
            yield window

    def _unsettled(self, block: Block) -> Iterator[tuple[Item, _Waiting]]:
        """The rows that need pricing. The others go straight to the spool."""
        journal, rows = self._journal, []
        keys = (
            [row_key(block.record(k), self._fallback) for k in range(len(block))] if journal else []
        )
        for row, error in enumerate(block.errors):
            if error:
                self._settle(block, row, cells_of(InputError(error)))
            elif journal and (found := journal.find(keys[row])):
                self._settle(block, row, found)
                self.resumed += 1
            else:
                rows.append(row)
        for own, item in parse_rows(block, rows, self._fallback):
            if not isinstance(item, PricingError):
                try:
                    work = work_of(item.request if isinstance(item, Chain) else item)
                except Exception as error:
                    item = as_row_error(error)
                else:
                    yield item, _Waiting(block, keys, own, work)
                    continue
            for row in own:
                self._settle(block, row, cells_of(item))

    def _settle(self, block: Block, row: int, cells: Cells) -> None:
        self._keep(block, [row], as_columns(cells))
        self.progress(1)

    def finish(self, window: Window, outcomes: list[Found]) -> None:
        done = [
            (waiting, rows, columns)
            for waiting, found in zip(self._waiting.pop(window.number), outcomes, strict=True)
            if not isinstance(found, BackendError)
            for rows, columns in columns_of(found, waiting.rows)
        ]
        # Failures are not journalled: their cause may be the machine, and may have passed.
        priced = [(w, rows, columns) for w, rows, columns in done if columns["status"][0] == "ok"]
        if self._journal:
            self._journal.add(
                entry
                for waiting, rows, columns in priced
                for entry in zip(pick(waiting.keys, rows), as_rows(columns, len(rows)), strict=True)
            )
        self._pace.learn(
            (replace(waiting.work, units=waiting.work.units * len(rows)), sum(columns["seconds"]))
            for waiting, rows, columns in priced
        )
        for waiting, rows, columns in done:
            self._keep(waiting.block, rows, columns)

    def _keep(self, block: Block, rows: list[int], columns: Columns) -> None:
        results = {"id": pick(block.ids, rows), **columns}
        if any(warnings := pick(block.warnings, rows)):
            pairs = zip(warnings, columns["warnings"], strict=True)
            results["warnings"] = [[own, *others] if own else others for own, others in pairs]
        self._spool.extend(pick(block.positions, rows), results, block.carried(rows))


def _room(window: Window, seconds: float, lanes: int) -> int:
    """How many more rows of so many seconds fit. One always fits an empty window."""
    # The first round is a row for each lane, so that a short book uses them all.
    room = (1 if window.number < lanes - 1 else WINDOW_ROWS) - window.rows
    if window.seconds + room * seconds > WINDOW_SECONDS:
        room = int((WINDOW_SECONDS - window.seconds) / seconds)
    return max(room, 0 if window.rows else 1)

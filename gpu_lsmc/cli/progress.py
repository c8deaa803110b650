"""Progress on standard error: a bar on a terminal, an occasional line in a log."""

import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from gpu_lsmc.cli.messages import say
from gpu_lsmc.contracts.request import Progress

BAR_AFTER_SECONDS = 0.5
LINE_EVERY_SECONDS = 10.0


@contextmanager
def show_progress(total: float, label: str = "pricing", quiet: bool = False) -> Iterator[Progress]:
    """Yield a function to call with the work just done. Short work shows nothing."""
    on_terminal = sys.stderr.isatty()
    due = time.monotonic() + (BAR_AFTER_SECONDS if on_terminal else LINE_EVERY_SECONDS)
    done = 0.0
    bar: Progress | None = None

    def advance(work: float) -> None:
        nonlocal due, done, bar
        done = min(done + work, total)
        if quiet or time.monotonic() < due:
            return
        if on_terminal:
            bar = bar or stack.enter_context(_bar(total, label))
            bar(done)
        else:
            say(f"{label}: {done / (total or 1):.0%} ({int(done + 1e-6):,} of {total:,.0f})")
            due = time.monotonic() + LINE_EVERY_SECONDS

    with ExitStack() as stack:
        yield advance


@contextmanager
def _bar(total: float, label: str) -> Iterator[Progress]:
    from rich import progress
    from rich.console import Console

    with progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(),
        console=Console(file=sys.stderr, markup=False, emoji=False, highlight=False),
        transient=True,
        redirect_stdout=False,
    ) as display:
        task = display.add_task(label, total=total)
        yield lambda done: display.update(task, completed=done)

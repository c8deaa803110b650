"""Lines for the user, on standard error."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from gpu_lsmc.books.plain import printable


def say(message: str) -> None:
    """Show one line. A terminal that has gone away is no reason to stop pricing."""
    with suppress(OSError):
        print(f"gpu-lsmc: {printable(message)}", file=sys.stderr, flush=True)


class _Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(("warning: " if record.levelno >= logging.WARNING else "") + record.getMessage())


@contextmanager
def logging_to_stderr() -> Iterator[None]:
    logger, handler = logging.getLogger("gpu_lsmc"), _Handler()
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)

"""Libraries that only some books need."""

from collections.abc import Iterator
from contextlib import contextmanager

from gpu_lsmc.base.errors import InputError


@contextmanager
def needs_extra(extra: str, purpose: str) -> Iterator[None]:
    """Turn a failed import into advice on what to install."""
    try:
        yield
    except ImportError as error:
        raise InputError(
            f"{purpose} needs the {extra} extra: pip install 'gpu-lsmc[{extra}]' ({error})"
        ) from None

"""Where the induction runs, and how `auto` chooses."""

import logging
from functools import cache

from gpu_lsmc.backends.protocol import Backend
from gpu_lsmc.errors import BackendError

NAMES = ("cuda", "cpu", "numpy")


@cache
def open_backend(name: str) -> Backend:
    """The named backend, or `BackendError` with the reason that it cannot run here."""
    if name == "numpy":
        from gpu_lsmc.backends.reference import NumpyBackend

        return NumpyBackend()
    raise BackendError(f"backend: {name} is not part of this version")


@cache
def select(name: str) -> Backend:
    """The backend for a `backend` field. Only `auto` falls back, and says so once."""
    if name != "auto":
        return open_backend(name)
    try:
        return open_backend("cpu")
    except BackendError as error:
        logging.getLogger("gpu_lsmc").warning("using the slow numpy backend (%s)", error)
    return open_backend("numpy")

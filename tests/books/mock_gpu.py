"""A `cuda` backend for tests of books: `numpy` does its work, until it dies."""

from gpu_lsmc.backends import open_backend
from gpu_lsmc.base.errors import BackendError
from gpu_lsmc.lsmc import engine

FAULT = "backend: cuda failed: cudaErrorIllegalAddress"
_SELECT = engine.select


class MockGpu:
    """Takes the place of `engine.select`, and so is asked once for each contract."""

    def __init__(self, lasts: float = float("inf")) -> None:
        self.lasts = lasts
        self.asked = 0

    def __call__(self, name: str):
        self.asked += name == "cuda"
        if name == "cuda" and self.asked > self.lasts:
            raise BackendError(FAULT)
        return open_backend("numpy")


def install(lasts: float = float("inf")) -> None:
    """For the rest of this process, which is a worker or a job."""
    engine.select = MockGpu(lasts)


def remove() -> None:
    engine.select = _SELECT


def asked() -> int:
    return engine.select.asked

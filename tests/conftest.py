"""Tests that need a CUDA device run where there is one, real or stand-in."""

from gpu_lsmc.backends import open_backend
from gpu_lsmc.errors import BackendError


def _has_device():
    try:
        open_backend("cuda")
    except BackendError:
        return False
    return True


def pytest_collection_modifyitems(config, items):
    if not _has_device():
        waiting = [
            item for item in items if {"gpu", "standin"} & {m.name for m in item.iter_markers()}
        ]
        config.hook.pytest_deselected(items=waiting)
        items[:] = [item for item in items if item not in waiting]

"""Tests that need a CUDA device are collected only where there is one, real or stand-in.

Elsewhere, test_standin.py runs them in a process of their own.
"""

import pytest

from gpu_lsmc.backends import open_backend
from gpu_lsmc.base.errors import BackendError
from tests import standin


@pytest.fixture
def device():
    """The stand-in, or None off it."""
    return standin.active()


@pytest.fixture(autouse=True)
def _standin_as_it_was():
    """Whatever a test does to the stand-in, the next finds it alive and as it was."""
    device = standin.active()
    settings = ("reverse", "memory", "multiprocessors") if device else ()
    before = {name: getattr(device, name) for name in settings}
    yield
    if device:
        device.revive()
    for name, value in before.items():
        setattr(device, name, value)


def _missing_devices():
    if standin.active():
        return set()
    try:
        open_backend("cuda")
    except BackendError:
        return {"gpu", "standin"}
    return {"standin"}


def pytest_collection_modifyitems(config, items):
    missing = _missing_devices()
    left_out = [item for item in items if any(mark.name in missing for mark in item.iter_markers())]
    config.hook.pytest_deselected(items=left_out)
    items[:] = [item for item in items if item not in left_out]
